"use strict";
// Axes and curves on a canvas.

const FONT = "12px system-ui, sans-serif";
const SMALL_FONT = "10px system-ui, sans-serif";
const DARK_GROUND = "#141821";

function themeColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

function amount(value, digits = 3) {
  const size = Math.abs(value);
  if (size && (size < 1e-3 || size >= 1e6)) return value.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
  return String(Number(value.toPrecision(digits)));
}

// Return round numbers between low and high, about `count` of them, with their labels.
function ticks(low, high, count) {
  const rough = (high - low) / Math.max(count, 1.5);
  const power = 10 ** Math.floor(Math.log10(rough));
  const gap = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.8);
  const first = Math.ceil(low / gap - 1e-9);
  return Array.from({ length: Math.floor(high / gap + 1e-9) - first + 1 }, (_, index) => {
    const value = (first + index) * gap;
    const short = amount(value);
    const exact = Math.abs(Number(short) - value) < gap * 1e-3;
    return { value, label: exact ? short : String(Number(value.toPrecision(13))) };
  });
}

// Format seconds after the start as a time of day if `start` gives one, and else as 2:05.
function timeLabel({ start }, seconds, withSeconds = true) {
  const time = Math.round(seconds + (start ?? 0));
  const [hours, minutes, rest] = [Math.floor(time / 3600), Math.floor(time / 60) % 60, time % 60];
  const two = (number) => String(number).padStart(2, "0");
  if (start === null) return hours ? `${hours}:${two(minutes)}:${two(rest)}` : `${minutes}:${two(rest)}`;
  const day = hours >= 24 ? `day ${Math.floor(hours / 24) + 1}, ` : "";
  return `${day}${two(hours % 24)}:${two(minutes)}${withSeconds ? `:${two(rest)}` : ""}`;
}

// Return about `count` round times, in seconds after the start, with their labels.
function timeTicks(clock, count) {
  const rough = clock.seconds / Math.max(count, 1.5);
  const gap = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600].find((size) => size >= rough) ?? 86400 * Math.ceil(rough / 86400);
  const first = (gap - ((clock.start ?? 0) % gap)) % gap;
  const values = Array.from({ length: Math.floor((clock.seconds - first) / gap) + 1 }, (_, index) => first + index * gap);
  return values.map((value) => ({ value, label: timeLabel(clock, value, gap < 60) }));
}

class Plot {
  constructor(canvas) {
    this.canvas = canvas;
    this.ctx = canvas.getContext("2d");
  }

  // Clear the canvas at the screen's own resolution.
  clear(height) {
    const { canvas, ctx } = this;
    canvas.style.height = `${Math.round(height)}px`;
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(Math.round(height) * devicePixelRatio);
    ctx.scale(devicePixelRatio, devicePixelRatio);
    ctx.lineJoin = "round";
  }

  labelWidth(axisTicks) {
    this.ctx.font = FONT;
    return Math.max(0, ...axisTicks.map(({ label }) => this.ctx.measureText(label).width));
  }

  // Map `extent`, which is [left, right, bottom, top], onto `box` in pixels.
  setView(box, extent) {
    this.box = box;
    this.extent = extent;
  }

  pixel([x, y]) {
    const { box, extent: [left, right, bottom, top] } = this;
    return [box.x + (box.width * (x - left)) / (right - left), box.y + (box.height * (top - y)) / (top - bottom)];
  }

  // Return the point under the pointer, or null outside the axes.
  pointAt({ offsetX, offsetY }) {
    const { box, extent: [left, right, bottom, top] } = this;
    const across = (offsetX - box.x) / box.width;
    const down = (offsetY - box.y) / box.height;
    if (Math.min(across, down) < 0 || Math.max(across, down) > 1) return null;
    return [left + across * (right - left), top - down * (top - bottom)];
  }

  text(words, x, y, align, colour = themeColour("soft"), font = FONT) {
    Object.assign(this.ctx, { font, fillStyle: colour, textAlign: align, textBaseline: "middle" });
    this.ctx.fillText(words, x, y);
  }

  // Draw a line through pixels, with a gap at each null.
  line(pixels, colour, width = 1, dashes = []) {
    const { ctx } = this;
    ctx.beginPath();
    pixels.forEach((pixel, index) => pixel && (pixels[index - 1] ? ctx.lineTo(...pixel) : ctx.moveTo(...pixel)));
    Object.assign(ctx, { strokeStyle: colour, lineWidth: width });
    ctx.setLineDash(dashes);
    ctx.stroke();
    ctx.setLineDash([]);
  }

  evenTicks() {
    const [left, right] = this.extent;
    return ticks(left, right, this.box.width / Math.max(60, 2 * this.labelWidth(ticks(left, right, 5))));
  }

  axes(yTicks, xLabel, xTicks = this.evenTicks()) {
    const { box, extent: [left, , bottom] } = this;
    const base = box.y + box.height;
    for (const { value, label } of xTicks) {
      const [x] = this.pixel([value, bottom]);
      this.line([[x, base], [x, base + 4]], themeColour("soft"));
      this.text(label, x, base + 13, "center");
    }
    for (const { value, label } of yTicks) {
      const [, y] = this.pixel([left, value]);
      this.line([[box.x - 4, y], [box.x, y]], themeColour("soft"));
      this.text(label, box.x - 7, y, "right");
    }
    this.text(xLabel, box.x + box.width / 2, base + 29, "center");
  }

  clipped(draw) {
    const { ctx, box } = this;
    ctx.save();
    ctx.beginPath();
    ctx.rect(box.x, box.y, box.width, box.height);
    ctx.clip();
    draw();
    ctx.restore();
  }
}

class Chart extends Plot {
  // Draw a mean with its 95 % band, and a cursor at the player's step.
  draw(steps, { mean, halfWidth }, minTop, cursor) {
    const known = steps.map((_, index) => index).filter((index) => mean[index] !== null);
    const low = Math.min(0, ...known.map((index) => mean[index]));
    const high = Math.max(minTop, ...known.map((index) => mean[index] + (minTop ? 0 : halfWidth[index]))) || 1;
    const yTicks = ticks(low, high, 4);
    const margin = this.labelWidth(yTicks) + 10;
    const end = Math.max(steps.at(-1), 1);
    this.clear(240);
    this.setView({ x: margin, y: 10, width: this.canvas.clientWidth - margin - 22, height: 192 }, [0, end, low, high]);
    this.axes(yTicks, "step", this.evenTicks().filter(({ value }) => Number.isInteger(value)));
    for (const { value } of yTicks) this.line([this.pixel([0, value]), this.pixel([end, value])], themeColour("line"));
    const edge = (side) => (index) => this.pixel([steps[index], mean[index] + side * halfWidth[index]]);
    this.clipped(() => {
      this.line([...known.map(edge(1)), ...known.map(edge(-1)).reverse()], "transparent");
      Object.assign(this.ctx, { fillStyle: themeColour("accent"), globalAlpha: 0.2 }).fill();
    });
    const curve = steps.map((_, index) => (mean[index] === null ? null : edge(0)(index)));
    this.line(curve, themeColour("accent"), 1.6);
    if (cursor <= end) this.line([this.pixel([cursor, low]), this.pixel([cursor, high])], themeColour("soft"), 1, [3, 3]);
  }
}
