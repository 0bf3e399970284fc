import pytest

from wattkeep.studies import katsina, selective_wind, sokoto


def rows_of(study):
    rows = study.run(1, lambda message: None).rows
    assert all(row.note for row in rows if row.published != row.computed)
    return {row.quantity: row for row in rows}


def test_katsina():
    rows = rows_of(katsina)
    generated = [row for name, row in rows.items() if name.startswith("Generated power")]
    assert [row.computed for row in generated] == [row.published for row in generated]
    assert [row.computed for row in generated[:4]] == pytest.approx(
        [377.3, 116.2, 210.6, 439.7], abs=0.06
    )
    reference = {300: (2, 189_393), 500: (3, 242_962), 700: (3, 280_147), 900: (3, 317_331)}
    for thousands, expected in reference.items():
        case = f"periodic, corrective cost {thousands},000"
        assert (
            rows[f"N*, {case}"].computed,
            rows[f"Maintenance cost, {case}"].computed,
        ) == expected


def test_selective_wind():
    rows = rows_of(selective_wind)
    assert rows["Failures with no renewal"].computed == 1.98765
    for pct, expected in {80: [12, 16.9271, 99.154], 90: [12, 18.1742, 99.091]}.items():
        names = ("N*", "Downtime", "Availability")
        assert [rows[f"{name}, R* {pct}%"].computed for name in names] == expected


def test_sokoto():
    rows = rows_of(sokoto)
    assert rows["N*, periodic, corrective cost 12,000"].computed == 2
    # With constant rates only the closing renewal remains: 1.0 time unit, and 15 for each failure.
    assert rows["N*, selective, nominal weather"].computed == 1
    downtime = 1.0 + 15 * 2000 * 2.96505e-5
    availability = rows["Availability, selective, nominal weather"].computed
    assert availability == pytest.approx(100 * (1 - downtime / 2000), abs=1e-3)
    assert "Stand-ins" in rows["Panels by the monthly rule"].note
