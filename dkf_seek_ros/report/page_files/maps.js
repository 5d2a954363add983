// Maps, and what is drawn on them. page_data.py makes the data.

function bytesOf(base64) {
  const letters = atob(base64);
  const bytes = new Uint8Array(letters.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = letters.charCodeAt(index);
  return bytes;
}

// Decode numbers from 0 to 1, or NaN, that were packed into `size` bytes each.
function sharesOf(base64, size) {
  const bytes = bytesOf(base64);
  const missing = 256 ** size - 1;
  const levels = size === 1 ? bytes : new Uint16Array(bytes.buffer);
  return Float32Array.from(levels).map((level) => (level === missing ? NaN : level / (missing - 1)));
}

function lengthOf(path) {
  const leg = (from, to) => (from && to ? Math.hypot(to[0] - from[0], to[1] - from[1]) : 0);
  return path.reduce((sum, point, index) => sum + leg(path[index - 1], point), 0);
}

// A series of frames, each with the layers truth, mean and std.
class MapSeries {
  constructor(series, data) {
    Object.assign(this, series, { data });
    [this.rows, this.columns] = data.shape.map((side) => Math.ceil(side / series.block));
  }

  values(frame, layer) {
    const map = this.frames[frame][layer];
    if (!map) return null;
    map.shares ??= sharesOf(map.levels, this.bytes);
    return (cell) => map.low + map.shares[cell] * (map.high - map.low);
  }

  // Return the colour range. The truth and the estimate share one, so that equal colours are equal values.
  range(frame, layer, fitted) {
    if (layer === "smallest") return this.smallestRange;
    if (layer === "readings") return [0, 1];
    if (!fitted) return layer === "std" ? this.stdRange : this.fieldRange;
    const { truth, mean, std } = this.frames[frame];
    const maps = layer === "std" ? [std] : [truth ?? mean, mean];
    return [Math.min(...maps.map((map) => map.low)), Math.max(...maps.map((map) => map.high))];
  }

  image(frame, layer, palette, [low, high]) {
    const value = this.values(frame, layer);
    const pixels = new ImageData(this.columns, this.rows);
    for (let cell = 0; value && cell < this.rows * this.columns; cell++) {
      const level = Math.round((255 * (value(cell) - low)) / (high - low));
      if (!Number.isNaN(level)) pixels.data.set(palette[Math.min(Math.max(level, 0), 255)], 4 * cell);
    }
    const canvas = Object.assign(document.createElement("canvas"), { width: this.columns, height: this.rows });
    canvas.getContext("2d").putImageData(pixels, 0, 0);
    return canvas;
  }

  locate([x, y]) {
    const { extent: [left, right, bottom, top], shape: [rows, columns] } = this.data;
    const column = Math.min(Math.floor((columns * (x - left)) / (right - left)), columns - 1);
    const row = Math.min(Math.floor((rows * (y - bottom)) / (top - bottom)), rows - 1);
    const cell = Math.floor(row / this.block) * this.columns + Math.floor(column / this.block);
    const size = (right - left) / columns;
    const metres = (start, index) => (start + (index + 0.5) * size).toFixed(Math.max(0, Math.ceil(1 - Math.log10(size) - 1e-9)));
    return { cell, label: `x ${metres(left, column)} m, y ${metres(bottom, row)} m` };
  }

  describe(frame, point) {
    const { cell, label } = this.locate(point);
    const [truth, mean, std] = ["truth", "mean", "std"].map((layer) => this.values(frame, layer)?.(cell));
    if (Number.isNaN(mean)) return `${label}: obstacle`;
    const known = truth === undefined ? "" : `, truth ${amount(truth)}`;
    return `${label}: estimate ${amount(mean)} ± ${amount(std, 2)}${known}`;
  }
}

class MapPlot extends Plot {
  // `view` is the [left, right, bottom, top] to show, which may reach beyond the area.
  constructor(canvas, series, maxHeight, view = series.data.extent) {
    super(canvas);
    Object.assign(this, { series, maxHeight, view });
  }

  draw(frame, layer, { fitted, boosted } = {}) {
    const { series, ctx, view } = this;
    const { extent, colours, shape: [rows, columns] } = series.data;
    const range = series.range(frame, layer, fitted);
    const even = colours[layer] ?? colours.field;
    const palette = boosted ? even.map((_, level) => even[Math.round(255 * (level / 255) ** 0.4)]) : even;
    // A corridor is stretched, or it would be a line.
    const shape = Math.min(Math.max((view[3] - view[2]) / (view[1] - view[0]), 1 / 8), 4);
    const margin = this.labelWidth(ticks(view[2], view[3], 8)) + 26;
    const ranges = [series.fieldRange, series.stdRange, series.smallestRange].filter(Boolean);
    const scaleRoom = 24 + Math.max(...ranges.map((ends) => this.labelWidth(this.scaleTicks(ends, 6))));
    const room = this.canvas.clientWidth - margin - scaleRoom;
    const width = Math.max(Math.round(Math.min(room, this.maxHeight / shape)), 1);
    const box = { x: Math.round(margin + (room - width) / 2), y: 8, width, height: Math.round(width * shape) };
    this.clear(box.height + 46);
    this.setView(box, view);
    this.axes(ticks(view[2], view[3], Math.min(box.height / 55, 8)), "x [m]");
    ctx.save();
    ctx.translate(box.x - margin + 7, box.y + box.height / 2);
    ctx.rotate(-Math.PI / 2);
    this.text("y [m]", 0, 0, "center");
    ctx.restore();
    this.clipped(() => {
      ctx.fillStyle = themeColour("page");
      ctx.fill();
      const [[left, bottom], [right, top]] = [this.pixel([extent[0], extent[2]]), this.pixel([extent[1], extent[3]])];
      ctx.beginPath();
      ctx.rect(left, top, right - left, bottom - top);
      ctx.fillStyle = colours.obstacle;
      ctx.fill();
      ctx.clip();
      ctx.translate(left, bottom);
      ctx.scale((series.block * (right - left)) / columns, (series.block * (top - bottom)) / rows);
      ctx.imageSmoothingEnabled = series.columns > (right - left) * devicePixelRatio;
      const ground = palette.map(() => [20, 24, 33, 255]);
      ctx.drawImage(layer === "readings" ? series.image(frame, "mean", ground, range) : series.image(frame, layer, palette, range), 0, 0);
    });
    this.colourScale(palette, range);
  }

  scaleTicks([low, high], maxTicks) {
    return ticks(low, high, maxTicks);
  }

  colourScale(palette, [low, high]) {
    const { ctx, box } = this;
    const x = box.x + box.width + 8;
    const gradient = ctx.createLinearGradient(0, box.y + box.height, 0, box.y);
    palette.forEach(([red, green, blue], level) => gradient.addColorStop(level / 255, `rgb(${red},${green},${blue})`));
    ctx.fillStyle = gradient;
    ctx.fillRect(x, box.y, 9, box.height);
    for (const { value, label } of this.scaleTicks([low, high], Math.min(box.height / 50, 6))) {
      this.text(label, x + 13, box.y + (box.height * (high - value)) / (high - low), "left");
    }
  }

  circle([x, y], radius, fill, stroke, width = 1, tallRadius = radius) {
    const { ctx } = this;
    ctx.beginPath();
    ctx.ellipse(x, y, radius, tallRadius, 0, 0, 2 * Math.PI);
    Object.assign(ctx, { fillStyle: fill, strokeStyle: stroke, lineWidth: width });
    ctx.fill();
    ctx.stroke();
  }

  badge([x, y], radius, number, fill) {
    const { box } = this;
    const away = (radius + 11) * Math.SQRT1_2;
    const badge = [x + (x > box.x + box.width - 30 ? -away : away), y + (y < box.y + 30 ? away : -away)];
    this.circle(badge, 10, fill, "#000a");
    this.text(number, badge[0], badge[1] + 1, "center", "#1b2129", `600 ${FONT}`);
  }

  // Draw an arrow in the upper left corner, pointing where the air goes.
  wind([east, north]) {
    const speed = Math.hypot(east, north);
    if (!speed) return;
    const at = (ahead, aside) => [this.box.x + 22 + (ahead * east + aside * north) / speed, this.box.y + 22 - (ahead * north - aside * east) / speed];
    const arrow = [at(-14, 0), at(14, 0), null, at(7, 5), at(14, 0), at(7, -5)];
    this.line(arrow, "#000a", 4);
    this.line(arrow, "#fff", 2);
  }

  zones(marks, withNames = true) {
    const { ctx } = this;
    const colours = this.series.data.colours.zones;
    this.clipped(() => {
      for (const { kind, lines } of marks) {
        const pixels = lines.flatMap((line) => [...line.map((point) => this.pixel(point)), null]);
        const dashes = kind === "boundary" ? [9, 5] : [];
        this.line(pixels, "#0009", 3, dashes);
        if (kind === "keep_out") Object.assign(ctx, { fillStyle: `${colours[kind]}33` }).fill("evenodd");
        this.line(pixels, colours[kind], 1.4, dashes);
        for (const [point] of lines.filter((line) => line.length === 1)) this.circle(this.pixel(point), 2.5, colours[kind], "#000a");
      }
      for (const { name, label_at } of withNames ? marks.filter((mark) => mark.name) : []) {
        const [x, y] = this.pixel(label_at);
        Object.assign(ctx, { font: SMALL_FONT, textAlign: "center", textBaseline: "middle", strokeStyle: "#000c", lineWidth: 2.5 });
        ctx.strokeText(name, x, y + 10);
        this.text(name, x, y + 10, "center", "#fff", SMALL_FONT);
      }
    });
  }

  sources(positions, chosen, areNumbered) {
    // The best comes last, and so on top.
    for (const [index, position] of [...positions.entries()].reverse()) {
      const [x, y] = this.pixel(position);
      const radius = index === chosen ? 17 : areNumbered ? 10 : 5;
      this.circle([x, y], radius, "transparent", "#000a", 4.5);
      this.circle([x, y], radius, "transparent", "#fff", 2);
      if (areNumbered) this.badge([x, y], radius, index + 1, "#fff");
    }
  }

  fleet(robots, links, shown) {
    const { box, ctx, extent: [left, right, bottom, top] } = this;
    const live = robots.filter((robot) => robot.position);
    const pixels = (points) => points.map((point) => point && this.pixel(point));
    this.clipped(() => {
      // The more the paths would cover, the fainter they are.
      const paths = shown.trails || shown.whole ? robots.map((robot) => pixels(robot.path)) : [];
      const totalLength = paths.reduce((sum, path) => sum + lengthOf(path), 0);
      ctx.globalAlpha = Math.min(0.8, (0.1 * box.width * box.height) / (totalLength + 1));
      paths.forEach((path, index) => this.line(path, robots[index].colour, 1.1));
      ctx.globalAlpha = Math.min(0.75, Math.max(15 / links.length, 0.06));
      const ends = links.flatMap(([first, second]) => [robots[first].position, robots[second].position, null]);
      if (shown.links) this.line(pixels(ends), "#fff", 1, links.length > 500 ? [] : [4, 4]);
      ctx.globalAlpha = 1;
      for (const { position, goal, colour, radius } of live) {
        const [wide, tall] = [(radius * box.width) / (right - left), (radius * box.height) / (top - bottom)];
        if (shown.disks) this.circle(this.pixel(position), wide, "transparent", colour, 1, tall);
        if (!shown.goals || !goal) continue;
        const [x, y] = this.pixel(goal);
        const cross = [[x - 4, y - 4], [x + 4, y + 4], null, [x - 4, y + 4], [x + 4, y - 4]];
        this.line(cross, "#000a", 3.5);
        this.line(cross, colour, 1.8);
      }
    });
    for (const { position, colour } of live) this.circle(this.pixel(position), live.length > 20 ? 3 : 4.5, colour, "#000", 1.3);
  }
}

// The robots and their links at each of the player's frames.
class FleetTracks {
  constructor(robots, player) {
    Object.assign(this, { robots, player, paths: sharesOf(player.paths, 2), goals: sharesOf(player.goals, 2) });
  }

  position(shares, row, robot) {
    const [x, y, width, height] = this.player.placeBox;
    const at = 2 * (row * this.robots.length + robot);
    return Number.isNaN(shares[at]) ? null : [x + shares[at] * width, y + shares[at + 1] * height];
  }

  at(frame, pathLength) {
    const row = this.player.pathSteps.indexOf(this.player.steps[frame]);
    const length = Math.min(pathLength, row + 1);
    return this.robots.map((robot, index) => ({
      ...robot,
      position: this.position(this.paths, row, index),
      goal: this.position(this.goals, frame, index),
      path: Array.from({ length }, (_, back) => this.position(this.paths, row - back, index)),
    }));
  }

  links(frame) {
    const bits = bytesOf(this.player.networks[this.player.networkOf[frame]]);
    const pairs = [];
    for (let first = 0, bit = 0; first < this.robots.length; first++) {
      for (let second = first + 1; second < this.robots.length; second++, bit++) {
        if (bits[bit >> 3] & (128 >> (bit & 7))) pairs.push([first, second]);
      }
    }
    return pairs;
  }
}
