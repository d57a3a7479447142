// A likelihood surface on which picking a point shows its fit.

function figure(root, data) {
  const { panels, controls, readout } = layout(
    root,
    ["The NLL over length scale and noise ratio", "The fit at the chosen point"],
    FIT_KEY,
  );
  const rho = logSlider(controls, "Length scale ρ", data.rho, data.marks[0].rho);
  const eta = logSlider(controls, "Noise ratio η", data.eta, data.marks[0].eta);
  const fit = (rho, eta) => condition(data.x, data.y, { kernel: data.kernel, rho, eta });

  // The NLL is computed on a coarse grid, then interpolated and cut into bands of colour.
  const [cells, size] = [50, 400];
  const spaced = (range) => linspace(...range.map(Math.log), cells + 1).map(Math.exp);
  const grid = spaced(data.eta).reverse().map((e) => spaced(data.rho).map((r) => fit(r, e).nll));
  const best = Math.min(...grid.flat(), ...data.marks.map((m) => fit(m.rho, m.eta).nll));
  const canvas = Object.assign(document.createElement("canvas"), { width: size, height: size });
  const pixels = new ImageData(size, size);
  const mix = (a, b, t) => a + (b - a) * (t % 1);
  for (let k = 0; k < size * size; k++) {
    const [u, v] = [k % size, Math.floor(k / size)].map((p) => ((p + 0.5) * cells) / size);
    const along = (row) => mix(row[Math.floor(u)], row[Math.floor(u) + 1], u);
    const excess = mix(along(grid[Math.floor(v)]), along(grid[Math.floor(v) + 1]), v) - best;
    pixels.data.set(data.colours[data.levels.filter((level) => excess > level).length], 4 * k);
  }
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  const href = canvas.toDataURL();

  const bar = add(root, "div", { class: "gp-key" }, "NLL above the best:");
  panels[0].parentNode.after(bar);
  data.colours.forEach((colour, i) => {
    const entry = add(bar, "span");
    add(entry, "span", { class: "gp-swatch", style: `background:rgb(${colour.slice(0, 3)})` });
    entry.append(i < data.levels.length ? `<${data.levels[i]}` : "more");
  });

  let axes;
  function draw() {
    const log = (range, label) => ({ range, label, log: true });
    const [x, y] = [log(data.rho, "length scale ρ"), log(data.eta, "noise ratio η")];
    axes = chart(panels[0], x, y, "Click, tap or drag to pick a point");
    add(axes.area, "image", { href, width: axes.w, height: axes.h, preserveAspectRatio: "none" });
    for (const mark of data.marks) {
      axes.dots([mark.rho], [mark.eta], "gp-mark");
      const at = { x: axes.sx(mark.rho) + 10, y: axes.sy(mark.eta) - 8, class: "gp-mark" };
      add(axes.area, "text", at, mark.name);
    }
    for (const style of ["gp-halo", "gp-cursor"]) axes.dots([rho.value], [eta.value], style, 7);
    const model = fit(rho.value, eta.value);
    drawFit(panels[1], data, model, eta.value);
    const sigma = Math.sqrt(model.variance);
    readout.textContent =
      `NLL = ${format(model.nll, 4)}, with σ = ${format(sigma)} ` +
      `and a noise standard deviation of ${format(sigma * Math.sqrt(eta.value))}.`;
  }
  function go(r, e) {
    rho.set(r);
    eta.set(e);
    draw();
  }
  panels[0].classList.add("gp-pickable");
  panels[0].addEventListener("pointerdown", (event) => {
    panels[0].setPointerCapture(event.pointerId);
    go(...axes.locate(event));
  });
  panels[0].addEventListener("pointermove", (event) => {
    if (panels[0].hasPointerCapture(event.pointerId)) go(...axes.locate(event));
  });
  const buttons = add(controls, "div", { class: "gp-buttons" });
  for (const mark of data.marks) button(buttons, `Go to ${mark.name}`, () => go(mark.rho, mark.eta));
  return draw;
}
