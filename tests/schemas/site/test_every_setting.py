"""No setting is accepted and ignored. `settings.toml` holds the cases."""

import json
import re
import tomllib
from functools import cache
from pathlib import Path

import pytest
from pydantic_core import to_jsonable_python

from tests.schemas.site import loaded_sites, planned_sites
from tests.schemas.site.keys import every_key, leaves, merged

TESTS = Path(__file__).parents[2]
TABLE = tomllib.loads(Path(__file__).with_name("settings.toml").read_text(encoding="utf-8"))
SITES = loaded_sites.SITES | planned_sites.SITES
POLICIES = {"periodic", "selective", "integrated", "life_cycle_wind", "life_cycle_pv"}
CASES = [
    (key, site, group.get("given", {}), change)
    for group in TABLE["cases"]
    for site in (sorted(POLICIES) if group["on"] == "every policy" else group["on"].split())
    for key, change in leaves(group["change"])
]
# Sentences, and fields that only repeat a setting.
NO_SUBSTANCE = {
    *("warnings", "assumptions", "artifacts", "summary", "text", "note", "why", "reason", "rules"),
    *("evidence", "source", "changes", "sensitivities", "objective", "min_reliability", "version"),
    *("required_service_rate", "service_measure", "shortage_source", "evaluation_runs"),
}


def substance(value):
    if isinstance(value, dict):
        return {key: substance(each) for key, each in value.items() if key not in NO_SUBSTANCE}
    return [substance(each) for each in value] if isinstance(value, list) else value


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    folder, known = cache(tmp_path_factory.mktemp), {}

    def of(site, settings, again=False):
        if (key := (site, repr(settings), again)) not in known:
            found = to_jsonable_python(SITES[site](folder(site), settings))
            known[key] = hash(json.dumps(substance(found), sort_keys=True))
        return known[key]

    return of


@pytest.mark.parametrize(
    ("key", "site", "given", "change"), CASES, ids=[f"{key}-{site}" for key, site, *_ in CASES]
)
def test_a_setting_changes_the_plan(outcome, key, site, given, change):
    assert outcome(site, merged(given, change)) != outcome(site, given), f"{key} is ignored"


@pytest.mark.parametrize("site", SITES)
def test_nothing_else_changes_it(outcome, site):
    given = next(given for _, own, given, _ in CASES if own == site)
    assert outcome(site, given, again=True) == outcome(site, given)


def test_every_key_has_a_case_or_a_test_of_its_own():
    elsewhere = {key for keys in TABLE["elsewhere"].values() for key in keys}
    assert {key for key, *_ in CASES} | elsewhere == set(every_key())


@pytest.mark.parametrize(("test", "keys"), TABLE["elsewhere"].items())
def test_a_named_test_exists_and_names_its_keys(test, keys):
    file, name = test.split("::")
    text = (TESTS / file).read_text(encoding="utf-8")
    assert f"def {name}(" in text
    assert [key for key in keys if not re.search(rf"\b{key.split('.')[-1]}\b", text)] == []


def test_every_policy_reads_what_they_share_or_the_table_says_why_not():
    tried = {(key, site.removesuffix("_wind")) for key, site, *_ in CASES}
    tried |= {(key, site) for key, site, *_ in CASES}
    shared = [
        key
        for key in every_key()
        if key.startswith(("economics.", "maintenance.", "components.")) and ".modes." not in key
    ]
    untried = {(key, policy) for key in shared for policy in POLICIES} - tried
    assert untried == {
        (key, policy)
        for group in TABLE["not_read"]
        for key in group["keys"]
        for policy in (POLICIES if group["by"] == "every policy" else group["by"].split())
        if group["why"]
    }
