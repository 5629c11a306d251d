"""The papers' answers, through the commands. Where a paper has a misprint, the recomputed value stands."""

import pytest

LIFE = "analyze life la2026_failures.csv --factor 97.00586"
CRITICAL = "analyze critical hoang2022_first_jump.csv"
MTTF = "analyze mttf hoang2022_soft_failures.csv --confidence 0.9"
ARRHENIUS = "analyze arrhenius vehicle_failures.csv --use 35 --at 36600"


def values(estimates):
    return [estimate["value"] for estimate in estimates]


def usual(quantiles):
    return values(quantile for quantile in quantiles if quantile["fraction"] in (0.05, 0.5, 0.95))


def test_la_2026_lives(run):
    result = run(f"{LIFE} --json")
    (group,) = result["groups"]
    fits = {fit["distribution"]: fit for fit in group["fits"]}
    assert (result["unit"], result["simulated"]) == ("h", False)
    assert list(fits) == ["weibull", "normal", "gamma", "lognormal", "exponential"]
    for name, parameters, distance, criteria in (
        ("weibull", [9.6028, 274_957], 0.4169, [476.02, 478.01]),
        ("gamma", [55.544, 4692.2], 0.5184, [479.01, 481.00]),
        ("lognormal", [12.4618, 0.13702], 0.5609, [479.72, 481.72]),
    ):
        assert values(fits[name]["parameters"].values()) == pytest.approx(parameters, rel=3e-5)
        assert fits[name]["anderson_darling"]["statistic"] == pytest.approx(distance, abs=5e-5)
        assert [fits[name]["aic"], fits[name]["bic"]] == pytest.approx(criteria, abs=0.005)
    assert usual(fits["weibull"]["quantiles"]) == pytest.approx([201_806, 264_660, 308_237], abs=0.5)
    assert usual(group["empirical_quantiles"]) == pytest.approx([196_460, 267_655, 304_509], abs=0.5)
    assert group["kde"]["bandwidth"] == pytest.approx(22_230, abs=10)
    assert usual(group["kde"]["quantiles"]) == pytest.approx([188_800, 263_600, 321_900], abs=50)
    assert group["curve"]["survival"][:2] == pytest.approx([0.95, 0.9])
    assert group["curve"]["cumulative_hazard"][:2] == pytest.approx([1 / 20, 1 / 20 + 1 / 19])
    assert (
        fits["exponential"]["anderson_darling"]["p_value"]
        < 0.01
        < fits["weibull"]["anderson_darling"]["p_value"]
    )


def test_hoang_2022_critical_level(run):
    result = run(f"{CRITICAL} --json")
    (group,) = result["groups"]
    levels = group["levels"]
    assert (result["unit"], [level["alpha"] for level in levels]) == ("V", [0.05, 0.01])
    assert [level["empirical"] for level in levels] == pytest.approx([7.80e-3, 7.40e-3])
    assert [level["kde"] for level in levels] == pytest.approx([7.60e-3, 6.93e-3], abs=5e-6)
    assert values(level["normal"] for level in levels) == pytest.approx([7.905e-3, 7.247e-3], abs=5e-7)
    statistics = {test["name"]: test["statistic"] for test in group["normality"]}
    assert statistics == pytest.approx(
        {"Anderson-Darling": 0.432, "Lilliefors": 0.184, "Shapiro-Wilk": 0.948}, abs=5e-4
    )
    assert all(test["p_value"] > 0.05 for test in group["normality"])


def test_hoang_2022_mttf(run):
    result = run(f"{MTTF} --json")
    (group,) = result["groups"]
    assert result["unit"] == "d"
    assert [group["mttf"], group["lower"], group["upper"]] == pytest.approx([45.25, 32.46, 68.28], abs=0.005)
    assert "not constant" in group["warnings"][0]


def test_vehicle_leds_arrhenius(run):
    result = run(f"{ARRHENIUS} --json")
    own = values(row[name] for row in result["temperatures"] for name in ("shape", "scale"))
    assert own == pytest.approx([10.462, 5388.2, 9.120, 1827.4, 9.018, 1220.7], rel=6e-5)
    steps = result["two_step"]
    figures = [steps[name] for name in ("slope_k", "shape", "scale", "mttf")] + values(steps["reliability"])
    assert figures == pytest.approx([6402.0, 9.533, 44_272, 42_032, 0.8496], rel=6e-5)
    weibull, lognormal = result["joint"]
    joint = [
        weibull["activation_energy_ev"],
        *weibull["use"]["parameters"].values(),
        *weibull["use"]["reliability"],
    ]
    assert values(joint) == pytest.approx([0.54843, 9.1414, 43_606, 0.8173], rel=6e-5)
    assert all(figure["lower"] < figure["value"] < figure["upper"] for figure in joint)
    assert weibull["log_likelihood"] == pytest.approx(-253.783, abs=5e-4)
    assert weibull["common_shape"]["p_value"] > 0.5
    assert lognormal["distribution"] == "lognormal"
    assert any("long extrapolation" in warning for warning in result["warnings"])


def test_truong_2022_by_its_intervals(run):
    found = {
        group["temperature_c"]: values(group["fits"][0]["parameters"].values())
        for group in run("analyze life truong2022_l70.csv --distribution weibull --json")["groups"]
    }
    assert found == {
        85: pytest.approx([5.0893, 1175.61], rel=2e-5),
        100: pytest.approx([4.0478, 926.16], rel=2e-5),
    }


@pytest.mark.parametrize(
    ("line", "printed", "drawn"),
    [
        (LIFE, ["9.6028", "274,957", "476.02", "196,460", "Kaplan-Meier"], "Nelson-Aalen"),
        (CRITICAL, ["(mV)", "7.905", "6.93", "Lilliefors"], "Wear at the first jump (mV)"),
        (MTTF, ["45.25 d", "32.46 to 68.28"], "Time (d)"),
        (ARRHENIUS, ["0.54843", "6,402.0 K", "0.8496", "0.8173"], "35 °C, use"),
        ("analyze life truong2022_l70.csv", ["side by side", "1,175.6", "926.16"], "100 °C"),
    ],
)
def test_the_table_and_the_figure(run, tmp_path, line, printed, drawn):
    out = run(f"{line} --plot figure.svg")
    assert [words for words in printed if words not in out] == []
    assert drawn in (tmp_path / "figure.svg").read_text("utf-8")
