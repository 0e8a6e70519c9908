// Holds the state of the page, and draws it whenever it changes.

import { readAddress, writeAddress } from "./address.js";
import { CityMap } from "./canvas.js";
import { chooseCity } from "./cities.js";
import { showAqiPoint, showHint, showPoint } from "./detail.js";
import { byId } from "./dom.js";
import { showAqiFacts, showFacts, showForecastFacts, showWarnings } from "./facts.js";
import { LAYERS, perStreet, stationKey } from "./layers.js";
import { enableSearch } from "./search.js";
import { choose, offerLayers, subjectOf } from "./subjects.js";
import { age, clock, hoursAfter } from "./time.js";

const POLL_MS = 3000;
const PLAY_MS = 550;

class Refusal extends Error {}

async function get(url) {
  const reply = await fetch(url);
  if (reply.ok) return reply.json();
  throw reply.status < 500 ? new Refusal((await reply.json()).detail) : new Error(reply.statusText);
}

const api = `v1/cities/${await chooseCity(await get("v1/cities"))}`;
const city = await get(api);
const local = clock(city.timezone);
const opening = readAddress();
// An hour of null follows the latest map.
const state = { ...opening, ...choose(city, opening.layer, opening.pollutant) };
const canvas = new CityMap(city, pick);
let [hours, linked, shown, drawing, playing, isOffline] = [[], [], null, 0, null, false];
// The subject that the hours are of. It follows the state once the new subject's hours have come.
let subject = null;
// The forecasts that the subject rests on, as the API describes them.
let forecasts = [];

// The newest map that rests on stations. Feeds are late, so those after it may hold usual values only.
const freshness = () => (subject.isAqi ? city.aqi : city);
const latest = () => hours.find((each) => each.hour === freshness().latest) ?? hours.findLast((each) => !each.isAhead) ?? hours[0];
const entry = () => hours.find((each) => each.hour === state.hour) ?? latest();
const notice = (text) => (byId("notice").textContent = text);

function change(fields) {
  Object.assign(state, fields);
  const isOther = subjectOf(api, city, state).id !== subject?.id;
  return (isOther ? refresh() : draw()).catch(goOffline);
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

const isOf = (map, { hour, revision, isAhead }) => map.hour === hour && map.revision === revision && map.isAhead === isAhead;

function unlessRefused(error) {
  if (!(error instanceof Refusal)) throw error;
}

// From the latest map on, a point's last 24 hours are followed by its forecast.
async function pointIn({ isAqi, address, ahead }, wanted) {
  const [lat, lon] = state.at;
  if (isAqi) return get((wanted.isAhead ? ahead : address)("point", { lat, lon, hour: wanted.hour }));
  const goesOn = (wanted.isAhead || wanted === latest()) && hours.at(-1).isAhead;
  const [past, coming] = await Promise.all([
    get(address("series", { lat, lon, to: goesOn ? latest().hour : wanted.hour })),
    goesOn && get(ahead("point", { lat, lon })).catch(unlessRefused),
  ]);
  return { ...past, coming: coming ? coming.series : [] };
}

async function draw() {
  const [turn, wanted, asked] = [++drawing, subject && entry(), subjectOf(api, city, state)];
  if (!wanted || asked.id !== subject.id) return;
  const [{ id, isAqi, colouring }, address] = [asked, wanted.isAhead ? asked.ahead : asked.address];
  const isHeld = shown && isOf(shown, wanted);
  const hourly = isHeld ? shown : { ...await get(address(`maps/${wanted.hour}`)), revision: wanted.revision, isAhead: wanted.isAhead };
  const geometry = canvas.geometry?.id === hourly.geometry ? canvas.geometry : await get(`${api}/geometry?id=${hourly.geometry}`);
  const point = state.at && await pointIn(asked, wanted).catch(unlessRefused);
  if (turn !== drawing) return; // a later change has overtaken this one

  shown = hourly;
  // While playing, one range serves every hour: otherwise night would look like the rush hour.
  const spanned = playing ? hours : [wanted];
  const range = [Math.min(...spanned.map((each) => each.low)), Math.max(...spanned.map((each) => each.high))];
  const layer = LAYERS[colouring](city, geometry, hourly, range);
  byId("legend").replaceChildren(...layer.legend, stationKey(layer, wanted.isAhead)); // first: on a phone it takes room from the map
  if (geometry !== canvas.geometry) {
    if (!canvas.geometry) get(`${api}/open-spaces`).then((spaces) => canvas.showOpenSpaces(spaces));
    canvas.setGeometry(geometry, opening.view);
    enableSearch(geometry, (name) => pick(canvas.visit(name)), notice);
  }
  canvas.paint(layer);
  canvas.showStations(hourly, layer);
  canvas.showCredits(hourly.credits);
  canvas.mark(state.at, point?.street ?? null, layer);
  showSurface(hourly, layer, address);
  if (isAqi) showAqiFacts(hourly, address, local);
  else if (hourly.isAhead) showForecastFacts(hourly, address, local);
  else showFacts(city, hourly, geometry, address);
  const [picked, close] = [{ ...point, at: state.at }, () => change({ at: null })];
  if (point && isAqi) showAqiPoint(city, picked, close);
  else if (point) showPoint(city, local, hourly.hour, { ...picked, streetValue: perStreet(geometry, hourly)[point.street] }, close);
  else if (state.at) showHint("That point is too far from the city to have a value.");
  else showHint(isAqi ? "Click anywhere for that point's index, and what sets it." : undefined);
  const isAbsent = state.hour && state.hour !== hourly.hour;
  const lateness = wanted === latest() && freshness().notice;
  notice([isAbsent && "The hour in this link has no map, so this is the latest.", lateness, ...hourly.notes].filter(Boolean).join(" "));
  showTime();
  writeAddress(canvas.map, state);
  Object.assign(document.body.dataset, { hour: hourly.hour, subject: id });
}

function showSurface({ hour, revision, street_values }, { surface }, address) {
  // A map of format 1, which has no values of its streets, has none between them either.
  const isOffered = Boolean(surface && (street_values || subject.isAqi));
  byId("surface").disabled = !isOffered;
  const url = address(`tiles/${hour}/{z}/{x}/{y}.png`, { layer: "surface", ...(!subject.isAqi && surface), _: revision });
  canvas.showSurface(isOffered && state.surface ? { url, scale: surface.scale, subject: subject.id } : null, Boolean(playing));
}

function showTime() {
  if (!shown) return;
  const slider = byId("slider");
  slider.max = hours.length - 1;
  slider.value = hours.indexOf(entry());
  byId("when").value = local.long(shown.hour);
  slider.ariaValueText = `${shown.isAhead ? "Forecast for " : ""}${byId("when").value}`;
  byId("age").textContent = shown.isAhead ? `${shown.lead_h} h ahead`
    : `${shown.hour === latest().hour ? "Latest map, " : ""}${age(shown.hour)}`;
  const firstAhead = hours.findIndex((each) => each.isAhead);
  byId("ahead").hidden = firstAhead < 0;
  byId("ahead").style.left = `${(100 * Math.max(firstAhead - 0.5, 0)) / slider.max}%`;
  byId("forecast").hidden = !shown.isAhead;
  document.body.classList.toggle("ahead", Boolean(shown.isAhead));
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

// The forecasts behind a subject, and its coming hours.
async function forecastOf(asked, now) {
  const keys = now.forecasts.filter((key) => asked.isAqi || key === asked.id);
  const found = await Promise.all(keys.map((key) => get(`${api}/forecast?pollutant=${key}`).catch(unlessRefused)));
  const described = found.filter(Boolean);
  const coming = !described.length ? [] : asked.isAqi ? await get(asked.ahead("hours")) : described[0].hours;
  return [described, coming.map((each) => ({ ...each, isAhead: true }))];
}

async function refresh() {
  const asked = subjectOf(api, city, state);
  const [isOther, said] = [asked.id !== subject?.id, subject && freshness().notice];
  const between = (from, to) => get(asked.address("hours", { from, to }));
  const now = await get(asked.city);
  const newest = asked.isAqi ? now.aqi.latest : now.latest;
  let recent = await get(asked.address("hours"));
  // After a long silence the latest map is older than the week that the slider holds.
  if (recent.length && newest < recent[0].hour) recent = [...await between(newest, newest), ...recent];
  // A link may be to an hour before the last week: its day either side joins the slider.
  const around = isOther && state.hour && await between(hoursAfter(state.hour, -24), hoursAfter(state.hour, 24)).catch(() => []);
  const [described, coming] = await forecastOf(asked, now);
  if (asked.id !== subjectOf(api, city, state).id) return; // another has been chosen meanwhile

  if (asked.id !== subject?.id) [linked, shown] = [around || [], null];
  subject = asked;
  Object.assign(city, now, { label: asked.label });
  byId("subject").textContent = asked.label;
  document.title = `${asked.label} in ${city.city} · streetair`;
  hours = [...linked.filter((each) => recent.length && each.hour < recent[0].hour), ...recent];
  // The forecast also takes the place of the usual values that a late feed leaves after the latest map.
  const later = coming.filter((each) => recent.length && each.hour > newest);
  hours = [...hours.filter((each) => !later.length || each.hour < later[0].hour), ...later];
  const isNewForecast = String(forecasts.map((each) => each.hours[0].revision)) !== String(described.map((each) => each.hours[0].revision));
  forecasts = described;
  showWarnings(city, forecasts, local, (hour) => change({ hour }));
  const isStale = hours.length && (!shown || !isOf(shown, entry()) || isNewForecast);
  if (!hours.length) showNoMap();
  else if (isStale || isOffline || said !== freshness().notice) await draw();
}

function showNoMap() {
  canvas.clear();
  for (const id of ["legend", "facts", "stations", "downloads", "when", "age"]) byId(id).replaceChildren();
  showHint();
  notice("Waiting for the first map…");
}

async function poll() {
  try {
    await refresh();
    isOffline = false;
    showTime();
  } catch (error) {
    goOffline(error);
  }
  setTimeout(poll, shown ? POLL_MS : POLL_MS / 4);
}

byId("city").textContent = city.city;
byId("simulated").hidden = !city.simulated;
byId("play").onclick = togglePlay;
byId("slider").oninput = (event) => goTo(Number(event.target.value));
offerLayers(city, state.layer, (layer) => change(choose(city, layer, state.pollutant)));
byId("surface").checked = state.surface;
byId("surface").onchange = (event) => change({ surface: event.target.checked });
canvas.map.on("moveend", () => writeAddress(canvas.map, state));
addEventListener("hashchange", () => location.reload());
showHint();
poll();
