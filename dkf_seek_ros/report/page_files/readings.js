// The readings along the way: on the map, and over time. Their levels run from 0 to 1.

class ReadingsMap extends LeakPlot {
  scaleTicks() {
    return this.series.data.readings.ticks;
  }

  drawReadings() {
    const { readings, colours, survey, zones } = this.series.data;
    this.draw(0, "readings");
    this.zones(zones);
    const points = readings.robots.flatMap(({ x, y, level }) => level.map((_, index) => [x[index], y[index], level[index]]));
    this.clipped(() => {
      // The highest last, and so on top.
      for (const [x, y, level] of points.sort((first, second) => first[2] - second[2])) {
        const [red, green, blue] = colours.readings[Math.round(255 * level)];
        this.circle(this.pixel([x, y]), 1.4 + 2.2 * level, `rgb(${red},${green},${blue})`, "transparent");
      }
    });
    if (survey) this.leaks({ ...survey, trueLeaks: [] }, null);
  }
}

class ReadingsChart extends Plot {
  draw({ readings, robots, clock }, height) {
    const margin = this.labelWidth(readings.ticks) + 10;
    const end = Math.max(clock.seconds, 1);
    this.clear(height + 46);
    this.setView({ x: margin, y: 8, width: this.canvas.clientWidth - margin - 22, height }, [0, end, 0, 1]);
    Object.assign(this.ctx, { fillStyle: DARK_GROUND }).fillRect(margin, 8, this.box.width, height);
    this.axes(readings.ticks, clock.start === null ? "time since the start" : "time of day", timeTicks(clock, this.box.width / 80));
    this.clipped(() => {
      readings.robots.forEach(({ seconds, level, gap }, robot) => {
        const points = seconds.flatMap((time, index) => [...(time - seconds[index - 1] > gap ? [null] : []), this.pixel([time, level[index]])]);
        this.line(points, robots[robot].colour, 1);
      });
      if (readings.limit !== null) this.line([this.pixel([0, readings.limit]), this.pixel([end, readings.limit])], "#ff6b5e", 1.5, [6, 4]);
    });
  }
}

function setUpReadings(data) {
  if (!data.readings) return () => {};
  const map = new ReadingsMap(element("read-where"), new MapSeries(data.final, data), 400);
  const chart = new ReadingsChart(element("read-when"));
  return () => {
    map.drawReadings();
    chart.draw(data, Math.max(map.box.height, 200));
  };
}
