// The status page's part for a site: its sets, their next starts and stops, the batteries, the reserve and the fuel.
"use strict";

const MOST_BATTERY_TILES = 3;
const PHASES = { running: ["good", "● running"], starting: ["warn", "◔ starting"], unloading: ["warn", "◕ unloading"], stopped: ["idle", "○ stopped"] };

const percent = (share) => `${Math.round(100 * share)}%`;

// To the minute, with the day only if it is not today.
function shortTime(time) {
  const days = (Date.parse(local(time).slice(0, 10)) - Date.parse(local(state.time).slice(0, 10))) / 864e5;
  return `${{ "-1": "yesterday ", 0: "", 1: "tomorrow " }[days] ?? `${local(time).slice(0, 10)} `}${local(time).slice(11, 16)}`;
}

function batteryTile([name, battery], now, faded) {
  if (battery.soc === null) return tile(`Charge of ${name}`, "unknown", "▲ so it is not used", "warn");
  const mw = now?.units[name]?.mw ?? 0, isIdle = Math.abs(mw) < 0.002 * battery.energy_mwh;
  const resting = battery.soc >= battery.soc_max - 0.01 ? "full" : battery.soc <= battery.soc_min + 0.01 ? "at its least" : "idle";
  const doing = isIdle ? resting : `${mw > 0 ? "giving" : "charging at"} ${power(Math.abs(mw))}`;
  const actual = now?.actual?.[name]?.soc;
  if (isShadow()) return tile(`Advised charge of ${name}`, percent(battery.soc), actual == null ? doing : `actual ${percent(actual)}`, faded);
  return tile(`Charge of ${name}`, percent(battery.soc), `${faded ? "" : doing}${battery.source === "counted" ? "; counted, not reported" : ""}`);
}

function siteTiles(site, now) {
  const faded = hasLapsed() ? "outdated" : "", batteries = Object.entries(site.batteries).slice(0, MOST_BATTERY_TILES);
  const tiles = batteries.map((each) => batteryTile(each, now, faded));
  if (now?.reserve_mw === undefined) return tiles;
  const isShort = now.reserve_mw < now.reserve_needed_mw - 1e-6;
  tiles.push(tile(isShadow() ? "Advised reserve" : "Reserve", power(now.reserve_mw), `${isShort ? "▲ " : ""}${power(now.reserve_needed_mw)} needed`, faded || (isShort ? "warn" : "")));
  const sun = Object.entries(now.units).filter(([, output]) => output.ceiling_mw != null);
  if (sun.length) {
    const isHeld = state.units.some((unit) => unit.available && now.units[unit.id]?.ceiling_mw < unit.p_max);
    const remark = now.curtailed_mw > 1e-6 ? `${power(now.curtailed_mw)} more is curtailed` : isHeld ? "under a ceiling; there may be more" : "none is curtailed";
    tiles.push(tile(isShadow() ? "Advised renewables" : "Renewables", power(sun.reduce((sum, [, output]) => sum + output.mw, 0)), remark, faded));
  }
  for (const [fuel, rate] of Object.entries(site.fuel_per_hour).slice(0, 2)) {
    tiles.push(tile(`${isShadow() ? "Advised fuel" : "Fuel"}: ${fuel}`, `${figure(rate, 3)} ${site.fuel_units[fuel] ?? ""}`, "per hour", faded));
  }
  return tiles;
}

function actualState(actual) {
  const [tone, words] = actual?.mw == null ? ["idle", "unknown"] : PHASES[actual.running ? "running" : "stopped"];
  return element("td", "", element("span", `tag ${tone}`, words));
}

function setRow([name, set]) {
  const [tone, words] = set.failed_to_start && set.phase === "stopped" ? ["bad", "✕ failed"] : PHASES[set.phase];
  const isSettled = set.phase === "running" || set.phase === "stopped";
  const since = isSettled && set.since ? [element("small", "", ` since ${shortTime(set.since)}`)] : [];
  const lock = set.locked_until && isSettled ? `; may not ${set.run ? "stop" : "start"} before ${shortTime(set.locked_until)}` : "";
  return element(
    "tr",
    "",
    element("td", "", name),
    ...(isShadow() ? [actualState(state.setpoints?.actual[name])] : []),
    element("td", "", element("span", `tag ${tone}`, words), ...since),
    element("td", "", set.why + lock),
    element("td", "number", set.hours.toFixed(1)),
    element("td", "number", figure(set.starts)),
  );
}

function drawOperation() {
  const site = state.operation, sets = Object.entries(site?.sets ?? {});
  byId("site-tiles").hidden = !site;
  byId("operation").hidden = !sets.length;
  if (!site) return;
  fill(byId("site-tiles"), siteTiles(site, state.setpoints));
  fill(byId("sets").tBodies[0], sets.map(setRow));
  const changes = site.next_changes.map(({ time, unit, change }) => element("li", "", element("time", "", shortTime(time)), `${change} ${unit}`));
  fill(byId("next-changes"), changes.length ? changes : [element("li", "soft", state.plan ? "none" : "there is no plan")]);
}
