// The leaks, the map of the detection limit or of the searched ground, the airflow, and the wind rose.

const LEAK_DASHES = { confirmed: [], suspected: [5, 4], ended: [2, 4] };

class LeakPlot extends MapPlot {
  scaleTicks([low, high], maxTicks) {
    if (!this.series.smallestRange) return super.scaleTicks([low, high], maxTicks);
    const label = (power) => (power === high ? "≥" : "") + amount(10 ** power, 1);
    return Array.from({ length: high - low + 1 }, (_, step) => ({ value: low + step, label: label(low + step) }));
  }

  // Veil the ground that was not searched.
  veil(series) {
    const { extent, shape: [rows, columns] } = series.data;
    const isUnsearched = series.values(0, "unsearched");
    const [[left, bottom], [right, top]] = [this.pixel([extent[0], extent[2]]), this.pixel([extent[1], extent[3]])];
    const [wide, tall] = [(series.block * (right - left)) / columns, (series.block * (top - bottom)) / rows];
    this.clipped(() => {
      this.ctx.beginPath();
      for (let cell = 0; cell < series.rows * series.columns; cell++) {
        if (isUnsearched(cell) > 0.5) this.ctx.rect(left + wide * (cell % series.columns), bottom + tall * Math.floor(cell / series.columns), wide, tall);
      }
      this.ctx.fillStyle = "#fffb";
      this.ctx.fill();
    });
  }

  airflow(arrows) {
    const points = arrows.flatMap(([x, y, east, north]) => {
      const at = (ahead, aside) => this.pixel([x + ahead * east - aside * north, y + ahead * north + aside * east]);
      return [at(-1, 0), at(1, 0), null, at(0.4, 0.35), at(1, 0), at(0.4, -0.35), null];
    });
    this.clipped(() => this.line(points, "#fffc", 1));
  }

  leaks({ leaks, trueLeaks }, chosen) {
    const { box, ctx, extent: [left, right, bottom, top] } = this;
    this.clipped(() => {
      for (const [index, leak] of leaks.entries()) {
        const centre = this.pixel([leak.x, leak.y]);
        const [wide, tall] = [box.width / (right - left), box.height / (top - bottom)].map((scale) => Math.max(leak.radius * scale, 6));
        this.circle(centre, wide, index === chosen ? "#fff6" : "transparent", "#000c", 4.5, tall);
        ctx.setLineDash(LEAK_DASHES[leak.kind]);
        this.circle(centre, wide, "transparent", this.series.data.colours.leaks[leak.kind], 2.2, tall);
        ctx.setLineDash([]);
      }
    });
    const isInView = ([x, y]) => x >= left && x <= right && y >= bottom && y <= top;
    for (const [x, y] of trueLeaks.filter(isInView).map((position) => this.pixel(position))) {
      const cross = [[x - 5, y], [x + 5, y], null, [x, y - 5], [x, y + 5]];
      this.line(cross, "#000", 3.5);
      this.line(cross, "#fff", 1.5);
    }
    for (const leak of leaks.filter(({ x, y }) => isInView([x, y])).reverse()) {
      this.badge(this.pixel([leak.x, leak.y]), 14, leak.label, this.series.data.colours.leaks[leak.kind]);
    }
  }
}

function drawWindRose(canvas, shares) {
  const [size, ctx] = [96, canvas.getContext("2d")];
  canvas.width = canvas.height = size * devicePixelRatio;
  ctx.scale(devicePixelRatio, devicePixelRatio);
  ctx.translate(size / 2, size / 2);
  const colour = (name) => getComputedStyle(canvas).getPropertyValue(name);
  Object.assign(ctx, { strokeStyle: colour("--line"), fillStyle: colour("--soft"), textAlign: "center", font: FONT });
  ctx.arc(0, 0, 35, 0, 2 * Math.PI);
  ctx.stroke();
  ctx.fillText("N", 0, -38);
  ctx.fillStyle = colour("--accent");
  const wedge = (2 * Math.PI) / shares.length;
  shares.forEach((share, point) => {
    const start = (point - 0.45) * wedge - Math.PI / 2;
    ctx.beginPath();
    ctx.moveTo(0, 0);
    ctx.arc(0, 0, 35 * Math.sqrt(share / Math.max(...shares)), start, start + 0.9 * wedge);
    ctx.fill();
  });
}

function setUpLeaks(data) {
  const { survey } = data;
  if (!survey) return () => {};
  const series = new MapSeries(survey.map ?? data.final, data);
  const plot = new LeakPlot(element("cleared"), series, 440, survey.view);
  const unsearched = survey.unsearched && new MapSeries(survey.unsearched, data);
  let chosen = null;
  element("rose").hidden = !survey.rose;
  element("zoomed").parentElement.hidden = !survey.canZoom;
  const draw = () => {
    plot.view = element("zoomed").checked ? data.extent : survey.view;
    plot.draw(0, survey.map ? "smallest" : "mean");
    if (unsearched) plot.veil(unsearched);
    plot.airflow(survey.arrows);
    plot.zones(data.zones);
    plot.leaks(survey, chosen);
    if (survey.rose) drawWindRose(element("rose"), survey.rose);
  };
  element("zoomed").addEventListener("change", draw);
  const firstEnded = survey.leaks.findIndex((leak) => leak.kind === "ended");
  for (const [table, first] of [["leak-table", 0], ["ended-table", firstEnded]]) {
    onRowChosen(table, (index) => {
      chosen = index === null ? null : first + index;
      draw();
    });
  }
  readout(element("cleared-readout"), [plot], (point) => {
    const [[x, y], [left, right, bottom, top]] = [point, data.extent];
    if (x < left || x > right || y < bottom || y > top) return "outside the area: not cleared";
    if (!survey.map) return series.describe(0, point);
    const { cell, label } = series.locate(point);
    const power = series.values(0, "smallest")(cell);
    if (Number.isNaN(power)) return `${label}: obstacle`;
    const isCleared = power < series.smallestRange[1] - 0.005;
    return `${label}: ${isCleared ? `a leak of ${amount(10 ** power, 2)} ${survey.rateUnit} would have shown` : "not cleared"}`;
  });
  return draw;
}
