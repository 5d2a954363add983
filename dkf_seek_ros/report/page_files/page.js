// The page's controls.

const RECENT_PATH_POINTS = 25;
const SMALL_FLEET_ROBOTS = 12;
const FRAME_MILLISECONDS = 80;
const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);

// Keep the values under the pointer in a line of text. Returns the function that refreshes it.
function readout(line, plots, describe) {
  let point = null;
  const refresh = () => (line.textContent = point ? describe(point) : "Point at a map to read its values.");
  for (const plot of plots) {
    for (const kind of ["pointermove", "pointerdown"]) {
      plot.canvas.addEventListener(kind, (event) => {
        point = plot.pointAt(event);
        refresh();
      });
    }
  }
  refresh();
  return refresh;
}

// Tell `choose` which row of a table is under the pointer, or null.
function onRowChosen(table, choose) {
  document.querySelectorAll(`#${table} tbody tr`).forEach((row, index) => {
    row.addEventListener("pointerenter", () => choose(index));
    row.addEventListener("pointerleave", () => choose(null));
  });
}

function setUpFinalMap() {
  const series = new MapSeries(data.final, data);
  const plot = new MapPlot(element("final"), series, 440);
  let chosen = null;
  const draw = () => {
    plot.draw(0, document.querySelector("[name=layer]:checked").value, { boosted: element("final-boosted").checked });
    plot.zones(data.zones);
    plot.sources(data.sources, chosen, data.areSourcesListed);
  };
  element("answer").addEventListener("change", draw);
  onRowChosen("source-table", (index) => {
    chosen = index;
    draw();
  });
  readout(element("final-readout"), [plot], (point) => series.describe(0, point));
  return draw;
}

function setUpRegret() {
  if (!data.regret) return () => {};
  const [cumulative, share] = ["cumulative", "share"].map((id) => new Chart(element(id)));
  return (step) => {
    cumulative.draw(data.regret.steps, data.regret.cumulative, 0, step);
    share.draw(data.regret.steps, data.regret.share, 1, step);
  };
}

function setUpPlayer(drawRegret) {
  const { steps, frames } = data.player;
  element("player").hidden = !frames.length;
  if (!frames.length) return drawRegret;
  const series = new MapSeries(data.player, data);
  const fleet = new FleetTracks(data.robots, data.player);
  const layers = frames.some((frame) => frame.truth) ? ["truth", "mean", "std"] : ["mean", "std"];
  const plots = layers.map((layer) => new MapPlot(element(layer), series, 400));
  const slider = element("time");
  slider.max = frames.length - 1;
  slider.value = slider.max;
  // A large fleet's links and disks would hide the maps.
  for (const id of ["links", "disks"]) element(id).checked = data.robots.length <= SMALL_FLEET_ROBOTS;

  const refresh = readout(element("player-readout"), plots, (point) => {
    const names = fleet.at(slider.valueAsNumber, 0).filter((robot) => robot.position && near(robot.position, point));
    return [series.describe(slider.valueAsNumber, point), ...names.slice(0, 3).map((robot) => robot.name)].join(" · ");
  });
  const near = (first, second) => {
    const [[x, y], [otherX, otherY]] = [first, second].map((point) => plots[0].pixel(point));
    return Math.hypot(x - otherX, y - otherY) < 9;
  };

  const draw = () => {
    const frame = slider.valueAsNumber;
    const shown = Object.fromEntries([...document.querySelectorAll("#player .options input")].map((box) => [box.id, box.checked]));
    const robots = fleet.at(frame, shown.whole ? Infinity : RECENT_PATH_POINTS);
    const links = fleet.links(frame);
    plots.forEach((plot, index) => {
      plot.draw(frame, layers[index], shown);
      plot.zones(data.zones, false);
      plot.fleet(robots, links, shown);
      if (data.survey && data.player.winds) plot.wind(data.player.winds[frame]);
    });
    const seconds = steps[frame] * data.stepPeriod;
    element("clock").value = data.clock.hasSteps ? `step ${steps[frame]} · ${amount(seconds, 7)} s` : timeLabel(data.clock, seconds);
    slider.setAttribute("aria-valuetext", element("clock").value);
    refresh();
    drawRegret(steps[frame]);
  };
  element("player").addEventListener("input", draw);
  setUpPlayback(slider, draw);
  return draw;
}

function setUpPlayback(slider, draw) {
  const button = element("play");
  let timer = null;
  const pause = () => {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  };
  const show = (frame) => {
    slider.value = frame;
    draw();
    if (slider.value === slider.max) pause();
  };
  slider.addEventListener("input", pause);
  button.addEventListener("click", () => {
    if (timer) return pause();
    button.textContent = "Pause";
    timer = setInterval(() => show(slider.valueAsNumber + 1), FRAME_MILLISECONDS);
    if (slider.value === slider.max) show(0);
  });
}

document.body.classList.toggle("wide", data.shape[1] > 2.6 * data.shape[0]);
const parts = [setUpLeaks(data), setUpReadings(data), setUpFinalMap(), setUpPlayer(setUpRegret())];
const drawAll = () => parts.forEach((draw) => draw());
drawAll();
// Drawing makes the page taller, which may bring a scroll bar and so a new width.
let drawnWidth = 0;
new ResizeObserver(([{ contentRect }]) => {
  if (contentRect.width !== drawnWidth) requestAnimationFrame(drawAll);
  drawnWidth = contentRect.width;
}).observe(document.body);
for (const query of ["(prefers-color-scheme: dark)", "print"]) matchMedia(query).addEventListener("change", drawAll);
