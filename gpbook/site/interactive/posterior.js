// Sliders for the parameters over a posterior.

function figure(root, data) {
  const { panels, controls, readout } = layout(
    root,
    ["The posterior for the parameters set by the sliders"],
    { ...FIT_KEY, "gp-draw": "posterior draws" },
  );
  const kernels = Object.keys(CORRELATIONS);
  const names = ["1/2", "3/2", "5/2", "∞ (squared exponential)"];
  const around = (value, down, up) => [[value / down, value * up], value];
  const rho = logSlider(controls, "Length scale ρ", ...around(data.rho, 20, 20));
  const sigma = logSlider(controls, "Prior standard deviation σ", ...around(data.sigma, 10, 10));
  const noise = logSlider(controls, "Noise standard deviation", ...around(data.noise, 100, 10));
  const nu = slider(controls, "Smoothness ν", 3, (i) => i, (i) => names[i]);
  nu.move(kernels.indexOf(data.kernel));

  // The same normal numbers serve every setting, so a draw deforms instead of jumping.
  let state = 20210124;
  const uniform = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const normals = [0, 1].map(() => Array.from({ length: 120 + data.x.length }, normal));

  function draw() {
    const eta = (noise.value / sigma.value) ** 2;
    const setting = { kernel: kernels[nu.value], rho: rho.value, eta, variance: sigma.value ** 2 };
    const model = condition(data.x, data.y, setting);
    drawFit(panels[0], data, model, eta, normals);
    readout.textContent = `Noise ratio η = ${format(eta)}. NLL = ${format(model.nll, 4)} (lower is better).`;
  }
  button(add(controls, "div", { class: "gp-buttons" }), "Reset", () => {
    [rho, sigma, noise].forEach((control, i) => control.set([data.rho, data.sigma, data.noise][i]));
    nu.move(kernels.indexOf(data.kernel));
    draw();
  });
  return draw;
}
