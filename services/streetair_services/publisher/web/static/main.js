// Holds the state of the page, and draws it whenever it changes.

import { readAddress, writeAddress } from "./address.js";
import { CityMap } from "./canvas.js";
import { showHint, showPoint } from "./detail.js";
import { byId } from "./dom.js";
import { showFacts } from "./facts.js";
import { LAYERS, perStreet, stationKey } from "./layers.js";
import { enableSearch } from "./search.js";
import { age, clock, hoursAfter } from "./time.js";

const POLL_MS = 3000;
const PLAY_MS = 550;

class Refusal extends Error {}

async function get(url) {
  const reply = await fetch(url);
  if (reply.ok) return reply.json();
  throw reply.status < 500 ? new Refusal((await reply.json()).detail) : new Error(reply.statusText);
}

const api = `v1/cities/${(await get("v1/cities"))[0]}`;
const city = await get(api);
const local = clock(city.timezone);
const opening = readAddress();
// An hour of null follows the latest map.
const state = { ...opening, layer: Object.hasOwn(LAYERS, opening.layer) ? opening.layer : "no2" };
const canvas = new CityMap(city, pick);
let [hours, linked, shown, drawing, playing, isOffline] = [[], [], null, 0, null, false];

// The newest map that rests on stations. Feeds are late, so those after it may hold usual values only.
const latest = () => hours.find((each) => each.hour === city.latest) ?? hours.at(-1);
const entry = () => hours.find((each) => each.hour === state.hour) ?? latest();
const notice = (text) => (byId("notice").textContent = text);

function change(fields) {
  Object.assign(state, fields);
  return draw().catch(goOffline);
}

function goOffline(error) {
  console.warn(error);
  isOffline = true;
  notice("The server does not answer. Trying again…");
}

async function pick(at) {
  await change({ at });
  byId("detail").scrollIntoView({ block: "nearest", behavior: "smooth" });
}

async function draw() {
  const [turn, wanted] = [++drawing, entry()];
  if (!wanted) return;
  const isHeld = shown?.hour === wanted.hour && shown.revision === wanted.revision;
  const hourly = isHeld ? shown : await get(`${api}/maps/${wanted.hour}`);
  const geometry = canvas.geometry?.id === hourly.geometry ? canvas.geometry : await get(`${api}/geometry?id=${hourly.geometry}`);
  const point = state.at && await get(`${api}/series?lat=${state.at[0]}&lon=${state.at[1]}&to=${hourly.hour}`).catch((error) => {
    if (!(error instanceof Refusal)) throw error;
  });
  if (turn !== drawing) return; // a later change has overtaken this one

  shown = hourly;
  // While playing, one range serves every hour: otherwise night would look like the rush hour.
  const spanned = playing ? hours : [wanted];
  const range = [Math.min(...spanned.map((each) => each.low)), Math.max(...spanned.map((each) => each.high))];
  const layer = LAYERS[state.layer](city, geometry, hourly, range);
  byId("legend").replaceChildren(...layer.legend, stationKey(layer)); // first: on a phone it takes room from the map
  if (geometry !== canvas.geometry) {
    if (!canvas.geometry) get(`${api}/open-spaces`).then((spaces) => canvas.showOpenSpaces(spaces));
    canvas.setGeometry(geometry, opening.view);
    enableSearch(geometry, (name) => pick(canvas.visit(name)), notice);
  }
  canvas.paint(layer);
  canvas.showStations(hourly, layer);
  canvas.showCredits(hourly.credits);
  canvas.mark(state.at, point?.street ?? null, layer);
  showSurface(hourly, layer);
  showFacts(city, hourly, geometry, api);
  if (point) {
    const streetValue = perStreet(geometry, hourly)[point.street];
    showPoint(city, local, hourly.hour, { ...point, at: state.at, streetValue }, () => change({ at: null }));
  } else showHint(state.at ? "That point is too far from the city to have a value." : undefined);
  const isAbsent = state.hour && state.hour !== hourly.hour;
  const lateness = wanted === latest() && city.notice;
  notice([isAbsent && "The hour in this link has no map, so this is the latest.", lateness, ...hourly.notes].filter(Boolean).join(" "));
  showTime();
  writeAddress(canvas.map, state);
  document.body.dataset.hour = hourly.hour;
}

function showSurface({ hour, revision, street_values }, { surface }) {
  // A map of format 1, which has no values of its streets, has none between them either.
  const isOffered = Boolean(surface && street_values);
  byId("surface").disabled = !isOffered;
  const url = `${api}/tiles/${hour}/{z}/{x}/{y}.png?${new URLSearchParams({ layer: "surface", ...surface, _: revision })}`;
  canvas.showSurface(isOffered && state.surface ? { url, scale: surface.scale } : null, Boolean(playing));
}

function showTime() {
  if (!shown) return;
  const slider = byId("slider");
  slider.max = hours.length - 1;
  slider.value = hours.indexOf(entry());
  slider.ariaValueText = byId("when").value = local.long(shown.hour);
  byId("age").textContent = `${shown.hour === latest().hour ? "Latest map, " : ""}${age(shown.hour)}`;
}

const goTo = (i) => change({ hour: hours[i] === latest() ? null : hours[i].hour });

async function togglePlay() {
  const mine = (playing = playing ? null : Symbol());
  byId("play").textContent = playing ? "❚❚" : "▶";
  byId("play").ariaLabel = playing ? "Pause" : "Play";
  while (mine && playing === mine && hours.length) {
    // An hour waits for its surface, so that a slow server slows the film and is not left further behind.
    const drawn = goTo((hours.indexOf(entry()) + 1) % hours.length).then(() => canvas.surface.settled);
    await Promise.all([drawn, new Promise((done) => setTimeout(done, PLAY_MS))]);
  }
  if (!playing) change({});
}

async function poll() {
  try {
    const [now, said] = [await get(api), city.notice];
    let recent = await get(`${api}/hours`);
    // After a long silence the latest map is older than the week that the slider holds.
    if (recent.length && now.latest < recent[0].hour) recent = [...await get(`${api}/hours?from=${now.latest}&to=${now.latest}`), ...recent];
    Object.assign(city, now);
    hours = [...linked.filter((each) => recent.length && each.hour < recent[0].hour), ...recent];
    const isStale = hours.length && (shown?.hour !== entry().hour || shown.revision !== entry().revision);
    if (isStale || isOffline || said !== city.notice) await draw();
    isOffline = false;
    showTime();
  } catch (error) {
    goOffline(error);
  }
  setTimeout(poll, shown ? POLL_MS : POLL_MS / 4);
}

document.title = `NO₂ in ${city.city} · streetair`;
byId("city").textContent = city.city;
byId("simulated").hidden = !city.simulated;
byId("play").onclick = togglePlay;
byId("slider").oninput = (event) => goTo(Number(event.target.value));
for (const radio of document.getElementsByName("layer")) {
  radio.checked = radio.value === state.layer;
  radio.onchange = () => change({ layer: radio.value });
}
byId("surface").checked = state.surface;
byId("surface").onchange = (event) => change({ surface: event.target.checked });
canvas.map.on("moveend", () => writeAddress(canvas.map, state));
addEventListener("hashchange", () => location.reload());
showHint();
// A link may be to an hour before the last week: its day either side joins the slider.
if (state.hour) linked = await get(`${api}/hours?from=${hoursAfter(state.hour, -24)}&to=${hoursAfter(state.hour, 24)}`).catch(() => []);
poll();
