// The status page's small charts: for each metered unit, what it was asked for and what it gave.
"use strict";

const meteredCharts = [];

function meteredChart(k) {
  if (!meteredCharts[k]) {
    const heading = element("h3"), host = element("div"), figure = element("div", "", heading, host);
    byId("metered-charts").append(figure);
    meteredCharts[k] = { figure, heading, chart: new Chart(host, 120) };
  }
  return meteredCharts[k];
}

// Each axis spans the unit's whole range, so that a meter's noise looks as small as it is.
function drawMetered({ times, count, units }, range) {
  byId("metered").hidden = !units.length;
  byId("metered-count").textContent = count > units.length ? `; these are the ${units.length} of ${figure(count)} that strayed most` : "";
  byId("metered-flags").hidden = !units.some((unit) => unit.flagged.length);
  units.forEach(({ id, band, limits: [low, high], asked, measured, flagged }, k) => {
    const { heading, chart } = meteredChart(k), isFlagged = state.units.some((unit) => unit.id === id && unit.following === false);
    meteredCharts[k].figure.hidden = false;
    fill(heading, [element("span", "", `${id} `), ...(isFlagged ? [element("span", "tag bad", "▲ not following")] : [])]);
    chart.show({
      times,
      range,
      zone: state.display.zone,
      isSmall: true,
      shades: flagged.map(([from, to]) => ({ from, to })),
      span: [1.12 * Math.min(low, 0), 1.12 * Math.max(high, 0)],
      bands: [{ label: isShadow() ? "advised" : "setpoint", values: asked, colour: band }],
      lines: [{ label: "measured", values: measured }],
    });
  });
  meteredCharts.slice(units.length).forEach((each) => (each.figure.hidden = true));
}
