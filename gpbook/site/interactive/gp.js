// A zero-mean Gaussian process in one input. Matrices are arrays of rows.

const CORRELATIONS = {
  matern12: (h) => Math.exp(-h),
  matern32: (h) => (1 + Math.sqrt(3) * h) * Math.exp(-Math.sqrt(3) * h),
  matern52: (h) => (1 + Math.sqrt(5) * h + (5 * h * h) / 3) * Math.exp(-Math.sqrt(5) * h),
  squared_exponential: (h) => Math.exp(-(h * h) / 2),
};

// Sums over the entries of a, which may be shorter than b.
function dot(a, b) {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

// Solves L z = b. Row i of L holds its first i + 1 entries.
function forward(L, b) {
  const z = [];
  L.forEach((row, i) => z.push((b[i] - dot(z, row)) / row[i]));
  return z;
}

function cholesky(A, diagonal) {
  const L = [];
  A.forEach((a, i) => {
    const row = forward(L, a);
    L.push([...row, Math.sqrt(a[i] + diagonal - dot(row, row))]);
  });
  return L;
}

// K = variance (R + eta I). A variance that is not given is profiled.
function condition(x, y, { kernel, rho, eta, variance }) {
  const r = (a, b) => CORRELATIONS[kernel](Math.abs(a - b) / rho);
  const against = (points) => (a) => points.map((b) => r(a, b));
  const L = cholesky(x.map(against(x)), eta);
  const z = forward(L, y);
  const n = x.length;
  variance ??= dot(z, z) / n;
  const halfLogDet = L.reduce((sum, row, i) => sum + Math.log(row[i]), 0);
  const whiten = (grid) => grid.map((a) => forward(L, against(x)(a)));
  return {
    variance,
    nll: dot(z, z) / (2 * variance) + halfLogDet + (n / 2) * Math.log(2 * Math.PI * variance),
    predict(grid) {
      const V = whiten(grid);
      const std = V.map((v) => Math.sqrt(variance * Math.max(1 - dot(v, v), 0)));
      return { mean: V.map((v) => dot(v, z)), std };
    },
    covariance(grid) {
      const V = whiten(grid);
      return V.map((v, i) => V.map((w, j) => variance * (r(grid[i], grid[j]) - dot(v, w))));
    },
    // One posterior draw for each row of standard normal numbers.
    sample(grid, normals) {
      const V = whiten(grid);
      const C = V.map((v, i) => V.map((w, j) => r(grid[i], grid[j]) - dot(v, w)));
      const root = cholesky(C, 1e-8); // a jitter far below one pixel
      return normals.map((u) => V.map((v, i) => dot(v, z) + Math.sqrt(variance) * dot(root[i], u)));
    },
  };
}
