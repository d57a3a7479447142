"""The interactive figures: their arithmetic against scikit-learn, and their use in Chromium."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from scipy.optimize import minimize_scalar
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from gpbook.site.interactive import (
    jitter_explorer,
    likelihood_explorer,
    observation_explorer,
    posterior_explorer,
)
from gpbook.site.interactive._embed import source
from gpbook.site.interactive._figures import profiled
from gpbook.site.pdf import OFFLINE_FLAGS

NU = {"matern12": 0.5, "matern32": 1.5, "matern52": 2.5, "squared_exponential": np.inf}
X = np.sort(np.random.default_rng(0).uniform(0, 10, 12))
Y = np.sin(X) + 0.3 * np.cos(7 * X)
WORDS = {"name": "figure", "caption": "Caption.", "alt": "Description."}
DATA = {"x": X, "y": Y, "kernel": "matern32"}
FIGURES = {
    "observations": (
        observation_explorer,
        {"x": X[::3], "y": Y[::3], "kernel": "matern32"}
        | {"lengthscale": 1.3, "variance": 2.0, "limits": (0, 10)},
    ),
    "posterior": (
        posterior_explorer,
        DATA | {"lengthscale": 1.3, "variance": 2.0, "noise_variance": 0.05},
    ),
    "surface": (
        likelihood_explorer,
        DATA
        | {"marks": {"A": (1.3, 0.02), "B": (4, 0.5)}}
        | {"lengthscales": (0.1, 10), "noise_ratios": (1e-3, 10)},
    ),
    "jitter": (
        jitter_explorer,
        {
            "jitters": [0, 1e-8, 1e-4],
            "steps": [-1e-5, 0, 1e-5],
            "nll": [[np.nan] * 3, [40.1, 39.9, np.nan], [50, 50, 50]],
            "noise": [np.nan, 0.1, 0],
            "error": [np.nan, 2e-5, 0.03],
            "noise_label": "it's <b>noise</script>",
        },
    ),
}
each_figure = pytest.mark.parametrize("kind", FIGURES)


def reference(kernel, rho, eta, variance):
    covariance = variance * Matern(rho, nu=NU[kernel])
    model = GaussianProcessRegressor(covariance, alpha=eta * variance, optimizer=None)
    return model.fit(X[:, None], Y)


def best_variance(kernel, rho, eta):
    """The profiled NLL and variance, by a search in place of the formula."""
    result = minimize_scalar(
        lambda t: -reference(kernel, rho, eta, np.exp(t)).log_marginal_likelihood_value_
    )
    return result.fun, np.exp(result.x)


def as_page(kind, **changes):
    """What a figure displays, laid out as the book lays out a cell."""
    function, arguments = FIGURES[kind]
    outputs = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("IPython.display.display", lambda data, **_: outputs.append(data))
        function(**WORDS, **(arguments | changes))
    image, _, live = outputs
    return (
        '<!doctype html><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<div class="cell_output"><img src="data:image/png;base64,{image["image/png"]}" '
        f'width="100%"><div class="text_html">{live["text/html"]}</div></div>'
    )


@pytest.fixture(scope="module")
def pages():
    return {kind: as_page(kind) for kind in FIGURES}


@pytest.fixture(scope="module")
def browser(chromium_path):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium_path, args=list(OFFLINE_FLAGS))


@pytest.fixture(scope="module")
def tabs():
    """One tab for each set of options, since opening one takes longer than most of these tests."""
    return {}


@pytest.fixture
def visit(browser, tabs, tmp_path):
    """Open HTML from a file. Any script error or request fails the test."""
    faults, listening = [], []

    def open_page(html, **options):
        path = tmp_path / "figure.html"
        path.write_text(html, encoding="utf-8")
        if (key := repr(options)) not in tabs:
            tabs[key] = browser.new_page(**options)
        page = tabs[key]
        page.emulate_media(media="screen")
        for event, listener in {
            "pageerror": lambda error: faults.append(error),
            "console": lambda message: faults.append(message.text),
            "request": lambda r: r.url == path.as_uri() or faults.append(r.url),
        }.items():
            page.on(event, listener)
            listening.append((page, event, listener))
        page.goto(path.as_uri())
        return page

    yield open_page
    for page, event, listener in listening:
        page.remove_listener(event, listener)
    assert faults == []


def shown_nll(page):
    text = page.locator(".gp-readout").text_content().replace("−", "-")
    return float(re.search(r"NLL = (-?\d+(\.\d+)?)", text)[1])


def slider_values(page):
    return [float(s.get_attribute("aria-valuetext")) for s in page.get_by_role("slider").all()]


@pytest.mark.parametrize("kernel", NU)
def test_javascript_posterior_matches_scikit_learn(visit, kernel):
    page = visit(f"<script>{source('gp.js')}</script>")
    grid = np.linspace(-1, 11, 25)
    script = """([x, y, setting, grid, normals]) => {
        const model = condition(x, y, setting);
        return {nll: model.nll, ...model.predict(grid), draws: model.sample(grid, normals),
                covariance: model.covariance(grid)};
    }"""
    for rho, eta, variance in [(1.3, 0.02, 2.0), (0.05, 100.0, 0.01), (20.0, 1e-6, 50.0)]:
        setting = {"kernel": kernel, "rho": rho, "eta": eta, "variance": variance}
        arguments = [X.tolist(), Y.tolist(), setting, grid.tolist(), np.eye(25).tolist()]
        found = page.evaluate(script, arguments)
        model = reference(**setting)
        mean, covariance = model.predict(grid[:, None], return_cov=True)
        assert found["nll"] == pytest.approx(-model.log_marginal_likelihood_value_, rel=1e-7)
        assert found["mean"] == pytest.approx(mean, abs=1e-7)
        assert found["std"] == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-6)
        assert np.array(found["covariance"]) == pytest.approx(covariance, abs=2e-8 * variance)
        # Draws made from unit vectors are the columns of a square root of the covariance.
        root = np.array(found["draws"]) - found["mean"]
        assert root.T @ root == pytest.approx(covariance, abs=2e-8 * variance)


@pytest.mark.parametrize("kernel", NU)
def test_live_and_static_surfaces_profile_the_variance(visit, kernel):
    page = visit(f"<script>{source('gp.js')}</script>")
    script = "(args) => { const model = condition(...args); return [model.nll, model.variance]; }"
    live = page.evaluate(script, [X.tolist(), Y.tolist(), dict(kernel=kernel, rho=1.3, eta=0.02)])
    static = np.ravel(profiled(X, Y, kernel, 1.3, np.array([0.02])))
    assert live == pytest.approx(best_variance(kernel, 1.3, 0.02), rel=1e-6)
    assert static == pytest.approx(live, rel=1e-10)


@pytest.mark.parametrize("kind", ["posterior", "surface", "jitter"])
def test_every_slider_moves_by_keyboard_to_both_ends(visit, pages, kind):
    page = visit(pages[kind])
    curve, readout = page.locator("path.gp-curve").first, page.locator(".gp-readout")
    for key in ("Home", "End"):
        for slider in page.get_by_role("slider").all():
            slider.press(key)
            before = readout.text_content(), curve.get_attribute("d")
            slider.press("ArrowRight" if key == "Home" else "ArrowLeft")
            slider.press("End" if key == "Home" else "Home")
            assert readout.text_content() != before[0] and curve.get_attribute("d") != before[1]
            assert "NaN" not in page.locator(".gp-live").inner_html().split("data:image")[0]


def test_posterior_starts_at_its_parameters_and_resets(visit, pages):
    page = visit(pages["posterior"])
    expected = -reference("matern32", 1.3, 0.025, 2.0).log_marginal_likelihood_value_
    assert shown_nll(page) == pytest.approx(expected, rel=1e-3)
    for slider in page.get_by_role("slider").all():
        slider.press("End")
    at_the_ends = -reference("squared_exponential", 26, 0.025, 200).log_marginal_likelihood_value_
    assert shown_nll(page) == pytest.approx(at_the_ends, rel=1e-3)
    page.get_by_role("button", name="Reset").press("Enter")
    assert shown_nll(page) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("touch", [False, True])
def test_picking_a_point_shows_its_fit(visit, pages, touch):
    page = visit(pages["surface"], has_touch=touch, viewport={"width": 360, "height": 900})
    box = page.locator(".gp-pickable image").bounding_box()
    pick = page.touchscreen.tap if touch else page.mouse.click
    pick(box["x"] + 0.75 * box["width"], box["y"] + 0.25 * box["height"])
    rho, eta = slider_values(page)
    assert (rho, eta) == pytest.approx((10**0.5, 1), rel=0.06)
    assert shown_nll(page) == pytest.approx(best_variance("matern32", rho, eta)[0], abs=0.02)
    page.get_by_role("button", name="Go to B").click()
    assert slider_values(page) == [4, 0.5]


@pytest.mark.parametrize("touch", [False, True])
def test_a_click_adds_moves_and_removes_an_observation(visit, pages, touch):
    page = visit(pages["observations"], has_touch=touch, viewport={"width": 360, "height": 900})
    readout, curve = page.locator(".gp-readout"), page.locator("path.gp-curve")

    def state():
        matrix = page.locator(".gp-panels image").get_attribute("href")
        return readout.text_content(), curve.get_attribute("d"), matrix

    def pick(across, down):
        box = page.locator(".gp-pickable .gp-frame").bounding_box()
        press = page.touchscreen.tap if touch else page.mouse.click
        press(box["x"] + across * box["width"], box["y"] + down * box["height"])
        return state()

    start = state()
    page.get_by_role("button", name="Clear").click()
    prior = state()
    assert "Observations: 0. Average variance: 100.0%" in prior[0]
    added = pick(0.5, 0.3)
    correlations = Matern(1.3, nu=1.5)(np.linspace(0, 10, 2001)[:, None], [[5.0]])
    shown = float(re.search(r"1\. Average variance: ([\d.]+)%", added[0])[1])
    assert shown == pytest.approx(100 * np.mean(1 - correlations**2), abs=0.1)
    assert added[1] != prior[1] and added[2] != prior[2]
    moved = pick(0.5, 0.7)
    assert moved[1] != added[1] and moved[2] == added[2]  # the covariance does not depend on y
    assert pick(0.5, 0.7) == prior
    page.get_by_role("button", name="Reset").click()
    assert state() == start


def test_observations_can_be_added_by_keyboard_up_to_a_limit(visit, pages):
    page = visit(as_page("observations", kernel="squared_exponential"))
    slider, button = page.get_by_role("slider").first, page.get_by_role("button", name="Add")
    for position in range(0, 101, 3):
        slider.fill(str(position))
        button.press("Enter")
    expect(page.locator(".gp-readout")).to_contain_text("25 (the most allowed)")
    assert not re.search("NaN", re.sub(r'"data:[^"]*"', "", page.locator(".gp-live").inner_html()))


def test_dragging_off_the_surface_stops_at_its_edge(visit, pages):
    page = visit(pages["surface"])
    page.locator(".gp-pickable image").hover()
    page.mouse.down()
    page.mouse.move(1, 1)
    assert slider_values(page) == [0.1, 10]


def test_jitter_shows_its_values_and_its_failures(visit, pages):
    page = visit(pages["jitter"])
    expect(page.get_by_text("The factorisation failed")).to_be_visible()
    page.get_by_role("slider").press("ArrowRight")
    expect(page.locator(".gp-readout")).to_have_text(
        "Jitter 1e−8: it's <b>noise</script> 0.1, interpolation error 2e−5."
    )


@each_figure
def test_static_figure_stands_in_for_print_and_without_scripts(visit, pages, kind):
    page = visit(pages[kind], viewport={"width": 320, "height": 700})
    assert page.locator(".gp-live").is_visible() and page.locator("img").is_hidden()
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    page.emulate_media(media="print")
    assert page.locator(".gp-live").is_hidden() and page.locator("img").is_visible()
    plain = visit(pages[kind], java_script_enabled=False)
    assert plain.locator(".gp-live").is_hidden() and plain.locator("img").is_visible()


@each_figure
def test_stored_output_is_small(pages, kind):
    assert len(pages[kind].split("text_html", 1)[1]) < 20_000


def test_rounding_errors_do_not_reach_the_stored_output(pages):
    nudged = as_page("posterior", y=Y * (1 + 1e-13))
    assert nudged.split("text_html", 1)[1] == pages["posterior"].split("text_html", 1)[1]


def test_inputs_far_from_the_origin_give_the_same_figure(visit, pages):
    shifted = shown_nll(visit(as_page("posterior", x=X + 1.7e9)))
    assert shifted == pytest.approx(shown_nll(visit(pages["posterior"])), abs=0.011)


@pytest.mark.parametrize(
    ("kind", "changes", "message"),
    [
        ("posterior", {"kernel": "matern72"}, "kernel must be one of"),
        ("posterior", {"y": Y[1:]}, "must both have shape"),
        ("posterior", {"y": Y * np.nan}, "must be finite"),
        ("posterior", {"x": 0 * X}, "2 distinct points"),
        ("posterior", {"noise_variance": 0}, "noise_variance must be positive"),
        ("surface", {"marks": {}}, "marks is empty"),
        ("surface", {"y": 0 * Y}, "zero everywhere"),
        ("surface", {"noise_ratios": (0, 1)}, "noise_ratios must be positive"),
        ("jitter", {"jitters": [1e-4, 1e-8, 0]}, "jitters must be an increasing"),
        ("jitter", {"error": [1, 2]}, "must have shapes"),
        ("jitter", {"noise": [np.nan] * 3}, "nothing to show"),
    ],
)
def test_bad_input_is_named(kind, changes, message):
    with pytest.raises(ValueError, match=message):
        as_page(kind, **changes)
