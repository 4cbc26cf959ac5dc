// Levels under the buildings and sources of a site. map_data.py describes the data.
// Levels are coloured pixel by pixel, so a frame costs the same for any size of grid.

// Colours by band, for values in tenths of a decibel.
class Colouring {
  static MOST = 1000;

  constructor({ edges, colours }, { silent, silence }) {
    Object.assign(this, { edges, colours, silent, silence, silentPixel: Colouring.pixel(silence) });
    this.palette = Uint32Array.from({ length: 2 * Colouring.MOST + 1 }, (_, i) => Colouring.pixel(this.of(i - Colouring.MOST)));
  }

  static pixel(hex) {
    return new Uint32Array(Uint8Array.of(...channels(hex), 255).buffer)[0];
  }

  of(tenths) {
    return tenths <= this.silent ? this.silence : this.colours[this.edges.filter((edge) => tenths >= 10 * edge).length];
  }

  pixelOf(tenths) {
    const most = Colouring.MOST;
    return tenths === this.silent ? this.silentPixel : this.palette[Math.min(Math.max(Math.floor(tenths), -most), most) + most];
  }
}

// What it paints is a `layer`: the values at its cells and points, with their colouring.
class LevelMap {
  static OUTLINES_FROM = 0.15; // pixels per metre
  static WALLS_FROM = 2; // pixels per cell

  dotsFrom = 2.5; // pixels per metre, for the façade points
  backdrop = document.createElement("canvas");

  static async load(data) {
    const map = Object.assign(new LevelMap(), { data, areas: {}, lines: {} });
    map.buildings = await Shapes.polygons(data.buildings);
    map.overhangs = await Shapes.polygons(data.overhangs);
    for (const kind in data.areas) map.areas[kind] = await Shapes.polygons(data.areas[kind]);
    for (const kind in data.lines) map.lines[kind] = await Shapes.lines(data.lines[kind]);
    [map.pointX, map.pointY] = await unpackPlaces(data.points.places);
    map.indoors = data.grid && await unpack(data.grid.indoors, Int16Array);
    map.walls = data.grid && await LevelMap.loadWalls(data);
    return map;
  }

  static async loadWalls({ buildings, grid, size: [, height] }) {
    const [xs, ys] = await unpackPlaces(buildings.places), ends = [];
    let first = 0;
    for (const count of await unpack(buildings.rings)) {
      for (let i = first + 1; i < first + Math.abs(count); i++) ends.push(xs[i - 1], height - ys[i - 1], xs[i], height - ys[i]);
      first += Math.abs(count);
    }
    const [barrierX, barrierY] = await unpackPlaces(grid.barriers);
    barrierX.forEach((x, i) => ends.push(x, height - barrierY[i]));
    const centres = async (cells) => Float64Array.from(await unpack(cells), (cell) => (cell + 0.5) * grid.spacing);
    const [vantageX, vantageY] = await unpackPlaces(grid.vantages.places);
    const vantages = new Map(Array.from(await unpack(grid.vantages.cells), (cell, i) => [cell, [vantageX[i], height - vantageY[i]]]));
    return new Walls(Float64Array.from(ends), await centres(grid.columns), await centres(grid.rows), vantages);
  }

  layer(cells, points, colouring) {
    return { cells, points, colouring, field: cells && new LevelField(cells, this.indoors, this.data.silent, this.walls) };
  }

  // Leaves the canvas's coordinates at the map's.
  paint(view, layer, { buildings = true, sources = true, roof = this.data.inks.roof, areaOpacity = 0.16 } = {}) {
    const context = view.canvas.getContext("2d"), grid = this.data.grid;
    const scale = view.scale * view.ratio, [west, north] = view.toMap(0, 0);
    const hasOutlines = !grid || view.scale >= LevelMap.OUTLINES_FROM;
    const outlined = this.buildings.size > 0 && hasOutlines;
    if (grid) context.drawImage(this.paintLevels(view, layer, buildings && !outlined && roof), 0, 0, view.canvas.width, view.canvas.height);
    context.setTransform(scale, 0, 0, -scale, -west * scale, north * scale);
    if (buildings && outlined) this.paintBuildings(context, view, roof);
    if (buildings && hasOutlines) this.paintOverhangs(context, view);
    if (sources) this.paintAreas(context, view, areaOpacity);
    if (sources && hasOutlines) this.paintLines(context, view);
    this.paintDots(context, view, layer);
  }

  // With a colour for `roof`, the cells in buildings stand for their outlines.
  paintLevels(view, { cells, field, colouring }, roof) {
    const w = this.backdrop.width = view.canvas.clientWidth, h = this.backdrop.height = view.canvas.clientHeight;
    const image = new ImageData(w, h), pixels = new Uint32Array(image.data.buffer);
    const { xs, ys } = this.walls, { silent, size: [width, height] } = this.data, [west, north] = view.toMap(0, 0);
    // The pixels along one axis that lie on the grid: the first of them, and each one's place and cell.
    const onGrid = (count, start, length, centres) => {
      const places = Array.from({ length: count }, (_, i) => start + (i + 0.5) / view.scale);
      const inside = places.filter((at) => at >= 0 && at < length);
      const located = inside.map((at) => Object.assign(LevelField.locate(centres, at), { cell: Math.floor(at / length * centres.length) }));
      return [places.indexOf(inside[0]), located];
    };
    const [left, across] = onGrid(w, west, width, xs), [top, down] = onGrid(h, height - north, height, ys);
    const { levels, nearest } = field.sample(across, down, view.scale * width / xs.length >= LevelMap.WALLS_FROM);
    const roofPixel = roof && Colouring.pixel(roof);
    this.sampled = { across, down, nearest };
    down.forEach((y, row) => across.forEach((x, column) => {
      const cell = y.cell * xs.length + x.cell;
      if (cells[cell] < silent) return;
      pixels[(top + row) * w + left + column] = roof && this.indoors[cell] ? roofPixel
        : colouring.pixelOf(levels[row * across.length + column]);
    }));
    this.backdrop.getContext("2d").putImageData(image, 0, 0);
    return this.backdrop;
  }

  paintBuildings(context, view, roof) {
    context.fillStyle = roof;
    context.strokeStyle = "#666d75";
    context.lineWidth = Math.min(0.7 / view.scale, 0.8);
    for (const path of this.buildings.inView(view)) {
      context.fill(path);
      if (view.scale >= 3 * LevelMap.OUTLINES_FROM || !this.data.grid) context.stroke(path);
    }
  }

  // Not filled, since there are levels beneath.
  paintOverhangs(context, view) {
    for (const [ink, pixels] of [["#22262b", 3], ["white", 1.5]]) {
      context.strokeStyle = ink;
      context.lineWidth = Math.min(pixels / view.scale, pixels / 2);
      for (const path of this.overhangs.inView(view)) context.stroke(path);
    }
  }

  paintAreas(context, view, areaOpacity) {
    for (const kind in this.areas) {
      context.fillStyle = this.data.inks[kind];
      for (const path of this.areas[kind].inView(view)) {
        for (const [ink, pixels] of [["white", 3], [this.data.inks[kind], 1.5]]) { // it lies on dark bands
          context.strokeStyle = ink;
          context.lineWidth = pixels / view.scale;
          context.stroke(path);
        }
        context.globalAlpha = areaOpacity;
        context.fill(path);
        context.globalAlpha = 1;
      }
    }
  }

  paintLines(context, view) {
    for (const kind in this.lines) {
      context.strokeStyle = this.data.inks[kind];
      context.lineWidth = (kind === "barrier" ? 2.5 : 0.8) / view.scale;
      for (const path of this.lines[kind].inView(view)) context.stroke(path);
    }
  }

  dotCount(view) {
    return view.scale >= this.dotsFrom ? this.pointX.length : this.data.points.listed;
  }

  paintDots(context, view, { points, colouring }) {
    const [west, south, east, north] = view.box, { pointX, pointY } = this;
    for (let i = 0, count = this.dotCount(view); i < count; i++) {
      if (pointX[i] < west || pointX[i] > east || pointY[i] < south || pointY[i] > north) continue;
      // Façade points are a few metres apart, and would hide each other from afar.
      const pixels = i < this.data.points.listed ? 4 : Math.min(Math.max(1.6 * view.scale, 2), 4);
      context.beginPath();
      context.arc(pointX[i], pointY[i], pixels / view.scale, 0, 2 * Math.PI);
      context.fillStyle = colouring.of(points[i]);
      context.fill();
      context.strokeStyle = "#22262b";
      context.lineWidth = 0.8 / view.scale;
      if (pixels >= 3) context.stroke();
    }
  }

  // The nearest cell on this side of the walls. With none in sight, the one that colours the pixel.
  cellInSight(view, field, x, y) {
    const { walls, sampled } = this;
    const level = field.levelAt(LevelField.locate(walls.xs, x), LevelField.locate(walls.ys, y), true);
    if (!Number.isNaN(level)) return field.nearest;
    const pixelAt = (places, at) => Math.round((at - places[0]?.at) * view.scale);
    const cell = sampled?.nearest[pixelAt(sampled.down, y) * sampled.across.length + pixelAt(sampled.across, x)];
    return cell >= 0 ? cell : undefined;
  }

  // What is at a place. `words` puts a value into words.
  describe(view, { cells, points, field }, x, y, words) {
    const { grid, silent, size: [width, height] } = this.data;
    for (let i = 0, count = this.dotCount(view); i < count; i++) {
      if (Math.hypot(this.pointX[i] - x, this.pointY[i] - y) * view.scale < 5) {
        return `${words(points[i])} at this ${i < this.data.points.listed ? "receiver" : "façade"}`;
      }
    }
    if (!grid || x < 0 || x >= width || y <= 0 || y > height) return "not mapped";
    const { xs, ys } = this.walls, own = Math.floor((1 - y / height) * ys.length) * xs.length + Math.floor(x / width * xs.length);
    if (cells[own] < silent) return "not mapped";
    const cell = this.cellInSight(view, field, x, height - y) ?? own;
    return words(cells[cell]) + (this.indoors[cell] ? ", the quietest beside this building" : "");
  }
}
