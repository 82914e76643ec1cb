// The status page. It draws what the daemon sends, and says so when that stops. Text only ever goes in as text.
"use strict";

const SILENCE_MS = 6000;
const PAGE_SIZE = 25;
const STATES = {
  ok: ["good", "✓ OK"],
  degraded: ["warn", "▲ Degraded"],
  waiting: ["", "… Waiting"],
  standby: ["", "○ Standby"],
};
const HELD_BY = {
  min: "lower limit", max: "upper limit", ramp_up: "ramp up", ramp_down: "ramp down", zone: "edge of a zone",
  fixed: "fixed", transit: "in transit", off: "stopped", starting: "starting", soc: "its charge",
};

const byId = (id) => document.getElementById(id);
const chart = new Chart(byId("chart"), 250), chargeChart = new Chart(byId("charge-chart"), 130);
const costChart = new Chart(byId("cost-chart"), 150);
let state = null, firstUnit = 0, heardAt = null, source = null, silence = null, chartData = null;

function age(seconds) {
  const [size, name] = seconds < 120 ? [1, "s"] : seconds < 7200 ? [60, "min"] : [3600, "h"];
  return `${Math.max(Math.floor(seconds / size), 0)} ${name}`;
}

const until = (time) => (Date.parse(time) - Date.parse(state.time)) / 1000;
const isShadow = () => state.mode === "shadow";
const hasLapsed = () => state.setpoints !== null && until(state.setpoints.valid_until) <= 0;
const scaled = (mw) => figure(mw == null ? null : Number((mw * state.display.per_mw).toFixed(state.display.decimals)));
const power = (mw) => `${scaled(mw)} ${state.display.power_unit}`;
const per = (what) => `${state.display.currency ?? ""} per ${what}`.trim();
const energyPrice = (perMwh) => figure(perMwh == null ? null : perMwh / state.display.price_units_per_mwh);
const local = (time) => dateTime(Date.parse(time) / 1000, state.display.zone);
const isToday = (time) => state.time !== null && local(time).slice(0, 10) === local(state.time).slice(0, 10);
const when = (time) => (isToday(time) ? local(time).slice(11) : local(time).slice(0, 16));
const isOld = (reading) => -until(reading.ts) > state.interval_s;

// Leaves what has not changed alone, so that a selection, a scroll position or a screen reader is not disturbed.
function fill(host, children) {
  children.forEach((child, k) => {
    const old = host.children[k];
    if (!old) host.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (host.children.length > children.length) host.lastElementChild.remove();
}

// What an OK must not hide.
function remarks() {
  const count = (n, one, many) => n > 0 && `${n} ${n === 1 ? one : many}`;
  const unmet = state.plan?.first_unmet;
  return [
    state.state === "standby" && "another instance leads",
    unmet && `the plan has a ${unmet.imbalance_mw < 0 ? "shortfall" : "surplus"} of ${power(Math.abs(unmet.imbalance_mw))} from ${when(unmet.start)}`,
    count(state.units.filter((unit) => !unit.available).length, "unit is unavailable", "units are unavailable"),
    state.rejected.some((each) => until(each.time) > -300) && "a message was rejected in the last 5 minutes",
  ].filter(Boolean);
}

function drawHeader() {
  const isAdrift = state.state !== "standby" && state.units.length > 0 && (hasLapsed() || !state.connected || (state.state === "degraded" && !state.setpoints));
  const [tone, words] = STATES[state.state], reasons = state.reasons;
  const headline = isAdrift ? `${words}: ${isShadow() ? "no advice" : "not in control"}` : words;
  document.title = `${isShadow() ? "Shadow · " : ""}${headline} · ${state.site} · edaemon`;
  byId("site").textContent = state.site;
  byId("fleet").textContent = [`fleet: ${state.fleet}`, state.instance && `instance: ${state.instance}`].filter(Boolean).join(" · ");
  byId("state").className = `banner ${isAdrift ? "bad" : tone}`;
  const shown = [...(reasons.length > 6 ? [...reasons.slice(0, 5), `and ${reasons.length - 5} more`] : reasons), ...remarks()];
  fill(byId("state"), [element("strong", "", headline), element("ul", "", ...shown.map((each) => element("li", "", each)))]);
}

function drawClock() {
  const time = state.time ? `${local(state.time)} ${state.display.zone.name}` : "";
  byId("clock").textContent = state.clock === "message" ? `simulation ${time}` : time;
}

// Each a value, a remark, and its class.
function dispatchTiles(now) {
  const gap = state.proven_gap, isFresh = (unit) => unit.reading && !isOld(unit.reading);
  const measured = state.units.every((unit) => isFresh(unit) || !unit.available || (now.actual ?? now.units)[unit.id]?.running === false) && state.units.filter(isFresh);
  const balance = [
    now.status === "ok" ? !measured && "balanced" : `▲ ${power(Math.abs(now.imbalance_mw))} of ${now.status}`,
    now.loss_mw && `${power(now.loss_mw)} lost`,
    measured && `${power(measured.reduce((sum, unit) => sum + unit.reading.mw, 0))} measured`,
  ];
  const emission = now.emission_per_hour === null ? "" : `; emission ${figure(now.emission_per_hour)}`;
  const faded = hasLapsed() ? "outdated" : "";
  return [
    [power(now.demand_mw), faded ? `▲ ${isShadow() ? "advice" : "setpoints"} lapsed` : `valid for ${age(until(now.valid_until))}`, faded && "bad"],
    [power(now.demand_mw + now.loss_mw + now.imbalance_mw), balance.filter(Boolean).join(", "), faded || (now.status === "ok" ? "" : "bad")],
    [figure(now.cost_per_hour), `${per("hour")}${emission}`, faded],
    [energyPrice(state.operation ? Number(now.marginal_price.toFixed(2)) : now.marginal_price), per(state.display.price_unit), faded],
    gap === null ? ["–", ""] : gap <= 1e-6 ? ["0%", state.operation ? "optimal for what runs" : "proven optimal", faded] : [`${figure(100 * gap, 2)}%`, "at most, above the best", faded],
  ];
}

function planTile(plan) {
  const days = state.operation?.learned_days;
  if (!plan) return ["none", days == null ? "a forecast is optional" : "it is being made"];
  const reach = state.time ? `${age(until(plan.until))} ahead` : "ready";
  if (plan.first_unmet) return [reach, `▲ not met from ${when(plan.first_unmet.start)}`, "warn"];
  if (!state.operation?.planned_on_history) return [reach, `${plan.periods} periods`];
  return [reach, days < 1 ? "a guess, until a day is learned" : `from ${Math.floor(days)} learned day${days < 2 ? "" : "s"}`];
}

function tile(name, value, remark, kind = "") {
  return element("div", `tile ${kind}`, element("dt", "", name), element("dd", "", element("b", "", value), element("small", "", remark)));
}

function actualCostTile(advice) {
  if (advice?.actual_cost_per_hour === null) return tile("Actual cost", "unknown", "▲ a meter is silent", "warn");
  return tile("Actual cost", figure(advice?.actual_cost_per_hour), advice ? per("hour") : "", hasLapsed() ? "outdated" : "");
}

// A grid's prices are for energy. A fuel's is for one of the units that its curves are in.
function priceText([name, price]) {
  const { currency, fuel_units: units, price_unit: energy, grid_prices: ofGrid } = state.display;
  if (ofGrid.includes(name)) return `${name} ${energyPrice(price)} ${per(energy)}`;
  return `${name} ${figure(price)} ${Object.hasOwn(units, name) ? per(units[name]) : (currency ?? "")}`.trim();
}

function drawTiles() {
  const known = state.setpoints ? dispatchTiles(state.setpoints) : [];
  known[5] = planTile(state.plan);
  const names = ["Demand", ...(isShadow() ? ["Total advised", "Advised cost"] : ["Total setpoint", "Cost"]), "Marginal price", "Gap", "Plan"];
  const tiles = names.map((name, k) => tile(name, ...(known[k] ?? ["–", ""])));
  if (isShadow()) tiles.splice(3, 2, actualCostTile(state.setpoints), tiles[3]); // in place of the gap
  fill(byId("tiles"), tiles);
  const prices = Object.entries(state.fuel_prices).map(priceText);
  byId("prices").textContent = prices.length ? `prices: ${prices.join(", ")}` : "";
}

function drawAreas() {
  const { areas = {}, flows = [] } = state.setpoints ?? {};
  const line = (name, text) => element("li", "", element("b", "", name), text);
  const balance = (area) => (area.imbalance_mw ? `, ▲ off by ${power(area.imbalance_mw)}` : "");
  byId("areas").parentElement.hidden = !Object.keys(areas).length;
  fill(byId("areas"), [
    ...Object.entries(areas).map(([name, area]) =>
      line(name, `demand ${power(area.demand_mw)}, price ${energyPrice(area.marginal_price)} ${per(state.display.price_unit)}${balance(area)}`),
    ),
    ...flows.map(({ from, to, mw }) => line(mw < 0 ? `${to} → ${from}` : `${from} → ${to}`, power(Math.abs(mw)))),
  ]);
}

// What an operator should see first: each a tone and its words.
function alarms(unit, output) {
  const { p_min, p_max, fixed_mw } = unit.overrides;
  const isRunning = unit.reading && !isOld(unit.reading) && Math.abs(unit.reading.mw) > 0.02 * Math.abs(unit.p_max);
  if (!unit.available) return [["bad", isRunning ? "✕ unavailable, but its meter shows output" : "✕ unavailable"]];
  if (output?.limit === "unavailable") return [["warn", "planned outage"]];
  return [
    unit.following === false && ["bad", "▲ not following"],
    unit.overrides.must_run && ["warn", "must run"],
    fixed_mw != null && ["warn", `manual at ${scaled(fixed_mw)}`],
    p_max != null && p_max < unit.p_max && ["warn", `derated to ${scaled(p_max)}`],
    p_min != null && p_min > unit.p_min && ["warn", `at least ${scaled(p_min)}`],
  ].filter(Boolean);
}

function heldBy(unit, output) {
  if (output.ceiling_mw == null || ["unavailable", "fixed", "transit"].includes(output.limit)) return HELD_BY[output.limit];
  if (output.ceiling_mw >= unit.p_max) return "the weather";
  return output.ceiling_mw > output.mw ? `ceiling of ${scaled(output.ceiling_mw)}` : "curtailed";
}

function bar(unit, mw, isStopped) {
  const low = unit.p_min, high = unit.p_max;
  const place = (value) => (high > low ? (100 * (Math.min(Math.max(value, low), high) - low)) / (high - low) : 50);
  const mark = (kind, from, to) => {
    const made = element("i", kind);
    const beyond = to === undefined ? Math.sign(Math.max(from - high, 0) + Math.min(from - low, 0)) : 0;
    made.style.left = `calc(${place(from)}% + ${7 * beyond}px)`;
    if (to !== undefined) made.style.width = `${place(to) - place(from)}%`;
    return made;
  };
  const drawn = element("div", "bar", mark("barred", low, high), ...unit.allowed.map(([from, to]) => mark("allowed", from, to)));
  if (low < 0 && high > 0) drawn.append(mark("zero", 0));
  if (unit.window) drawn.append(mark("window", unit.window[0] ?? low, unit.window[1] ?? high));
  if (mw != null && !isStopped) drawn.append(mark("setpoint", mw));
  if (unit.reading && (state.setpoints?.actual?.[unit.id]?.running ?? !isStopped)) drawn.append(mark("reading", unit.reading.mw));
  const spans = (ranges) => ranges.map(([from, to]) => `${scaled(from ?? low)} to ${scaled(to ?? high)}`).join(", ");
  drawn.role = "img";
  drawn.title = `allowed: ${spans(unit.allowed) || "none"}${unit.window ? `; ramp window: ${spans([unit.window])}` : ""}`;
  return element("div", "scale", element("small", "number", scaled(low)), drawn, element("small", "", scaled(high)));
}

function unitRow({ unit, output, tags }) {
  const cell = (className, label, ...children) => {
    const made = element("td", className, ...children.filter(Boolean));
    if (label) made.dataset.label = label;
    return made;
  };
  const reading = unit.reading, ago = reading && isOld(reading) && `${age(-until(reading.ts))} ago: `;
  return element(
    "tr",
    "",
    cell("name", "", unit.id, unit.area && element("small", "", ` ${unit.area}`)),
    cell(hasLapsed() ? "number outdated" : "number", `${isShadow() ? "advised" : "setpoint"}, ${state.display.power_unit}`, element("b", "", scaled(output.mw))),
    cell("number", isShadow() ? "actual" : "measured", ago && element("small", "", ago), scaled(reading?.mw)),
    cell("span", "", bar(unit, output.mw, output.running === false)),
    cell("word", "fuel", output.fuel),
    cell("word", "held by", ...tags.map(([tone, words]) => element("span", `tag ${tone}`, words)), heldBy(unit, output)),
  );
}

function drawUnits() {
  const isLong = state.units.length > PAGE_SIZE, wanted = isLong ? byId("filter").value.trim().toLowerCase() : "";
  const outputs = new Map(Object.entries(state.setpoints?.units ?? {}));
  let rows = state.units.map((unit) => ({ unit, output: outputs.get(unit.id) ?? {}, tags: alarms(unit, outputs.get(unit.id)) }));
  const troubled = rows.filter((row) => row.tags.length);
  if (isLong) rows = [...troubled, ...rows.filter((row) => !row.tags.length)];
  const words = ({ unit, output, tags }) => [unit.id, output.fuel, heldBy(unit, output), ...tags.map((tag) => tag[1])];
  if (wanted) rows = rows.filter((row) => words(row).join(" ").toLowerCase().includes(wanted));
  firstUnit = Math.max(Math.min(firstUnit, Math.floor((rows.length - 1) / PAGE_SIZE) * PAGE_SIZE), 0);
  const shown = rows.slice(firstUnit, firstUnit + PAGE_SIZE);
  byId("pager").hidden = !isLong;
  byId("back").disabled = firstUnit === 0;
  byId("forward").disabled = firstUnit + PAGE_SIZE >= rows.length;
  byId("shown").textContent =
    (rows.length ? `${firstUnit + 1} to ${firstUnit + shown.length} of ${figure(rows.length)}` : "none match") +
    (troubled.length ? `; the ${troubled.length} with an override or a fault come first` : "");
  fill(byId("units").tBodies[0], shown.map(unitRow));
}

function drawLog(id, entries, text) {
  const row = (entry) => {
    const time = element("time", "", when(entry.time));
    time.title = entry.time;
    return element("li", "", time, element("span", "", text(entry)));
  };
  fill(byId(id), entries.length ? entries.map(row) : [element("li", "soft", "none")]);
}

function drawChart() {
  const from = byId("recent").checked ? chartData.now - 3600 : -Infinity, to = byId("recent").checked ? chartData.now + 1200 : Infinity;
  const range = [Math.max(chartData.times[0], from), Math.min(chartData.times.at(-1), to)];
  range[1] = Math.max(range[1], range[0] + 60);
  const axis = { now: chartData.now, range, zone: state.display.zone };
  byId("no-chart").hidden = chartData.times.length > 0;
  byId("chart").hidden = !chartData.times.length;
  if (chartData.times.length) chart.show({ ...chartData, ...axis, past: isShadow() ? "advised" : "sent" });
  drawMetered(chartData.metered, [range[0], Math.max(chartData.now, range[0] + 60)]);
  byId("charge").hidden = !chartData.charge?.times.length;
  if (!byId("charge").hidden) chargeChart.show({ ...chartData.charge, ...axis, bands: [], sloped: true, span: [0, 100] });
  byId("cost").hidden = !chartData.cost?.times.length;
  if (!byId("cost").hidden) costChart.show({ ...chartData.cost, ...axis, bands: [] });
}

// The same address may serve a shadow today and a controller tomorrow.
function drawMode() {
  document.querySelectorAll("#shadow, .for-shadow").forEach((each) => (each.hidden = !isShadow()));
  document.querySelectorAll("[data-shadow]").forEach((each) => {
    each.dataset.control ??= each.textContent;
    const text = each.dataset[state.mode];
    if (each.textContent !== text) each.textContent = text;
  });
}

function draw() {
  document.querySelectorAll(".scale-name").forEach((each) => (each.textContent = state.display.power_unit));
  byId("cost-unit").textContent = per("hour");
  byId("setpoint-heading").textContent = `${hasLapsed() ? "lapsed " : ""}${isShadow() ? "advice" : "setpoint"}`;
  drawMode();
  drawHeader();
  drawClock();
  byId("details").hidden = !state.units.length;
  drawTiles();
  drawOperation();
  drawAreas();
  drawUnits();
  drawLog("events", state.events, (event) => event.text);
  drawLog("rejected", state.rejected, (each) => `${each.topic}: ${each.reason}`);
  byId("rejected-count").textContent = state.rejected_total ? `${figure(state.rejected_total)} since the start` : "";
}

function setLost(isLost) {
  byId("lost").hidden = !isLost;
  document.querySelector("main").classList.toggle("outdated", isLost);
  byId("state").hidden = isLost;
  if (!isLost) return;
  document.title = "✕ No contact · edaemon";
  byId("lost-since").textContent = state ? `since ${clockTime(heardAt / 1000, state.display.zone)} ${state.display.zone.name}. What follows is out of date.` : "";
}

function listen() {
  let wasAnswered = false;
  const expectMore = () => {
    clearTimeout(silence);
    silence = setTimeout(() => (setLost(true), listen()), SILENCE_MS);
  };
  const on = (name, take) =>
    source.addEventListener(name, (event) => {
      heardAt = Date.now();
      wasAnswered = true;
      expectMore();
      setLost(false);
      take(JSON.parse(event.data));
    });
  source?.close();
  source = new EventSource("api/changes");
  // Every answer ends at once, which counts as an error, and the browser then asks again.
  source.onerror = () => (wasAnswered || setLost(true), (wasAnswered = false));
  on("state", (body) => ((state = body), draw()));
  on("time", (time) => state && ((state.time = time), draw()));
  on("chart", (body) => ((chartData = body), drawChart()));
  expectMore();
}

byId("recent").addEventListener("change", () => chartData && drawChart());
byId("filter").addEventListener("input", () => ((firstUnit = 0), drawUnits()));
byId("back").addEventListener("click", () => ((firstUnit -= PAGE_SIZE), drawUnits()));
byId("forward").addEventListener("click", () => ((firstUnit += PAGE_SIZE), drawUnits()));
listen();
