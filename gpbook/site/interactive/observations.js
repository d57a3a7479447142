// Exact observations that the reader adds, beside the posterior covariance matrix.

function figure(root, data) {
  const { panels, controls, readout } = layout(
    root,
    ["The posterior. Click to add an observation", "The posterior covariance matrix on a grid"],
    { "gp-curve": "posterior mean", "gp-band": "95% for the function" },
  );
  const MOST = 25;
  const CELLS = 60;
  const start = () => data.x.map((x, i) => [x, data.y[i]]);
  const range = data.xlim[1] - data.xlim[0];
  let [points, axes] = [start()];

  // Two exact values at one input would contradict each other, so the later replaces the earlier.
  const beside = (x) => points.find(([a]) => Math.abs(a - x) < range / 40);
  function observe(x, y) {
    const old = beside(x);
    if (old) old[1] = y;
    else if (points.length < MOST) points.push([x, y]);
    draw();
  }
  const within = (value, [lo, hi]) => lo <= value && value <= hi;
  panels[0].classList.add("gp-pickable");
  panels[0].addEventListener("click", (event) => {
    const [x, y] = axes.locate(event);
    if (!within(x, data.xlim) || !within(y, data.ylim)) return;
    const old = beside(x);
    if (!old || Math.abs(axes.sy(old[1]) - axes.sy(y)) > 8) return observe(x, y);
    points = points.filter((point) => point !== old);
    draw();
  });

  // The same without a pointer.
  const place = (name, [lo, hi]) => slider(controls, name, 100, (i) => lo + ((hi - lo) * i) / 100, format);
  const [nextX, nextY] = [place("Next input x", data.xlim), place("Next value y", data.ylim)];
  nextX.move(85);
  nextY.move(60);
  const buttons = add(controls, "div", { class: "gp-buttons" });
  button(buttons, "Add at the ring", () => observe(nextX.value, nextY.value));
  for (const [text, chosen] of Object.entries({ Clear: () => [], Reset: start })) {
    button(buttons, text, () => {
      points = chosen();
      draw();
    });
  }

  function drawMatrix(matrix) {
    const z = { range: data.xlim, label: "z" };
    const x = { range: data.xlim, label: "x", margin: 40 };
    const frame = chart(panels[1], z, x, "covariance: red positive, blue negative");
    const canvas = Object.assign(document.createElement("canvas"), { width: CELLS, height: CELLS });
    const context = canvas.getContext("2d");
    matrix.forEach((row, i) =>
      row.forEach((value, j) => {
        const place = Math.min(Math.max((value / data.variance + 1) / 2, 0), 1);
        context.fillStyle = `rgb(${data.colours[Math.round(place * (data.colours.length - 1))]})`;
        context.fillRect(j, CELLS - 1 - i, 1, 1);
      }),
    );
    const size = { width: frame.w, height: frame.h, preserveAspectRatio: "none" };
    add(frame.area, "image", { href: canvas.toDataURL(), ...size });
    const inputs = points.map(([a]) => a);
    frame.dots(inputs, inputs, "gp-mark", 2);
  }

  function draw() {
    const [xs, ys] = [0, 1].map((k) => points.map((point) => point[k]));
    // The jitter lets crowded points be factorised.
    const setting = { kernel: data.kernel, rho: data.rho, eta: 1e-10, variance: data.variance };
    const model = condition(xs, ys, setting);
    const grid = [...linspace(...data.xlim, 160), ...xs].sort((a, b) => a - b);
    const { mean, std } = model.predict(grid);
    const edge = (z) => mean.map((m, i) => m + z * std[i]);
    const limits = [{ range: data.xlim, label: "x" }, { range: data.ylim, label: "f(x)", margin: 40 }];
    axes = chart(panels[0], ...limits, "click to add or remove a point");
    axes.line([...grid, ...[...grid].reverse()], [...edge(1.96), ...edge(-1.96).reverse()], "gp-band");
    axes.line(grid, mean, "gp-curve");
    axes.dots([nextX.value], [nextY.value], "gp-draw", 5);
    axes.dots(xs, ys, "gp-data", 4);

    const half = range / CELLS / 2;
    const matrix = model.covariance(linspace(data.xlim[0] + half, data.xlim[1] - half, CELLS));
    drawMatrix(matrix);
    const left = matrix.reduce((sum, row, i) => sum + row[i], 0) / CELLS / data.variance;
    const count = `Observations: ${points.length}${points.length < MOST ? "" : " (the most allowed)"}`;
    readout.textContent = `${count}. Average variance: ${(100 * left).toFixed(1)}% of the prior's.`;
  }
  return draw;
}
