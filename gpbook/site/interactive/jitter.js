// Jitter against rounding noise and interpolation error. Every value comes from Python.

function figure(root, data) {
  const { labels, steps, noise, error } = data;
  const { panels, controls, readout } = layout(
    root,
    [`${labels.nll} at the chosen jitter`, `${labels.noise} and ${labels.error} against jitter`],
    { "gp-curve": labels.noise, "gp-rival": labels.error },
  );
  const last = data.jitters.length - 1;
  const name = (i) => format(data.jitters[i], 2);
  const jitter = slider(controls, "Jitter, relative to the variance", last, (i) => i, name);
  jitter.move(0);
  const places = data.jitters.map((_, i) => i);
  const ticks = places.filter((i) => i % Math.ceil((last + 1) / 5) === 0).map((i) => [i, name(i)]);
  const sizes = [...noise, ...error].filter((v) => v > 0);
  const range = [Math.min(...sizes) / 3, Math.max(...sizes) * 3];

  return function draw() {
    const i = jitter.value;
    const failed = !data.nll[i].some(Number.isFinite);
    const reach = 1.1 * Math.max(0, ...data.nll[i].filter(Number.isFinite).map(Math.abs)) || 1;
    chart(
      panels[0],
      { range: [Math.min(...steps), Math.max(...steps)], label: labels.step },
      { range: [-reach, reach], label: labels.nll, margin: 80 },
      failed ? "The factorisation failed" : "Watch the vertical scale",
    ).line(steps, data.nll[i], "gp-curve gp-thin");
    const axes = chart(
      panels[1],
      { range: [-0.5, last + 0.5], ticks, label: "jitter" },
      { range, log: true, label: "size", margin: 64 },
    );
    axes.line([i, i], range, "gp-frame");
    for (const [values, style] of [[noise, "gp-curve"], [error, "gp-rival"]]) {
      axes.line(places, values, style);
      axes.dots([i], [values[i]], "gp-data", 4);
    }
    readout.textContent =
      `Jitter ${name(i)}: ${labels.noise} ${format(noise[i], 2)}, ` +
      `${labels.error} ${format(error[i], 2)}.`;
  };
}
