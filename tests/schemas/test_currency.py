import re

import pytest

from schemas.site import SiteConfig
from schemas.site.currency import _IN_EUROS
from schemas.toml import models_in
from tasks.digests import settings_digest
from tasks.publish.assembly import _assumed_economics, _unconverted_prices

MONEY = re.compile("price|cost|capital|upkeep|penalty|premium|fee|_charge_per|gain$")
NO_AMOUNT = re.compile("_(factor|fraction)$")


def site(currency="NGN", **settings):
    basics = {"kind": "hybrid", "rated_kw": 50, "timezone": "UTC", "currency": currency}
    return SiteConfig.model_validate(basics | settings)


def fields(model=SiteConfig, path=()):
    for key, field in model.model_fields.items():
        yield (*path, key), field
        for inner in models_in(field.annotation):
            yield from fields(inner, (*path, key))


def test_every_default_that_is_an_amount_is_converted():
    config = site(economics={"exchange_rate": 1600}, sizing={"generator": {}, "grid": {}})
    amounts = {
        path: field.default
        for path, field in fields()
        if MONEY.search(path[-1]) and not NO_AMOUNT.search(path[-1]) and field.default
    }
    assert amounts.keys() == {path for path, field in fields() if _IN_EUROS in field.metadata}
    assert len(amounts) >= 12
    for path, euros in amounts.items():
        value = config
        for key in path:
            value = getattr(value, key)
        assert value == 1600 * euros, path
    assert config.sizing.shortage_price == 800
    assert site("EUR").economics.energy_price_per_mwh == 70


def test_stated_prices_stay_and_converted_ones_remain_assumptions():
    settings = {"economics": {"exchange_rate": 1600, "crew_cost_per_hour": 100}}
    config = site(**settings, sizing={"shortage_price_per_kwh": 0.5})
    assert (config.economics.crew_cost_per_hour, config.sizing.shortage_price) == (100, 0.5)
    assert "112,000 NGN" in _assumed_economics(config)[0].text
    assert site(**settings).model_dump(exclude_unset=True)["economics"] == settings["economics"]
    assert SiteConfig.model_validate(config).economics.energy_price_per_mwh == 112_000
    assert settings_digest(site(economics={"exchange_rate": 2})) != settings_digest(site())


@pytest.mark.parametrize(
    ("currency", "settings", "per_euro", "warned"),
    [
        ("NGN", {}, 1, True),
        ("NGN", {"hazard": {"catalogue_price_factor": 1600}}, 1600, True),
        ("USD", {"hazard": {"catalogue_price_factor": 2}}, 1, True),
        ("EUR", {"hazard": {"catalogue_price_factor": 2}}, 1, False),
        ("USD", {"economics": {"exchange_rate": 1.1}}, 1.1, False),
    ],
)
def test_another_currency_without_a_rate_is_warned(currency, settings, per_euro, warned):
    config = site(currency, **settings)
    assert config.sizing.pv.upkeep_per_kw_year == 15 * per_euro
    assert [n.setting for n in _unconverted_prices(config)] == ["economics.exchange_rate"] * warned


def test_a_rate_needs_another_currency():
    with pytest.raises(ValueError, match="needs a `currency`"):
        site("EUR", economics={"exchange_rate": 1600})
