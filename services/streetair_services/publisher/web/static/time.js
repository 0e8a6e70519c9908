// Hours in the city's own time, whatever the visitor's is.

const HOUR_MS = 3600e3;

export function clock(timeZone) {
  const format = (options) => {
    const formatter = new Intl.DateTimeFormat("en-GB", { timeZone, ...options });
    return (hour) => formatter.format(new Date(hour));
  };
  const time = { hour: "2-digit", minute: "2-digit" };
  const day = format({ weekday: "short", day: "numeric", month: "short", year: "numeric" });
  const [start, end] = [format(time), format({ ...time, timeZoneName: "short" })];
  return { time: start, long: (hour) => `${day(hour)}, ${start(hour)}–${end(Date.parse(hour) + HOUR_MS)}` };
}

export function age(hour) {
  const hours = (Date.now() - Date.parse(hour)) / HOUR_MS - 1;
  const units = [["year", 8766], ["month", 730], ["day", 24], ["hour", 1]];
  const [unit, size] = units.find(([, each]) => hours >= 2 * each) ?? ["minute", 1 / 60];
  return `ended ${new Intl.RelativeTimeFormat("en").format(-Math.floor(hours / size), unit)}`;
}

export const hoursAfter = (hour, count) => new Date(Date.parse(hour) + count * HOUR_MS).toISOString();
