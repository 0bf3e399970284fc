"""Assets that run but give too little, whether since some day or always."""

from schemas.base import Note
from schemas.plan.findings import Finding, Remedy, energy
from schemas.site.plant import AssetSettings
from schemas.wording import asset_name, asset_setting, some
from tasks.findings.energy.output import Output
from tasks.findings.energy.pictures import share_chart
from tasks.findings.energy.weakness import Basis, Comparisons, Weakness
from tasks.findings.survey import Survey

_ANOTHER_SIZE = 0.31
"""An asset that was always this far under its peers is more often smaller than faulty."""
_FULL_KW_PER_KW = 0.9
_FIRST_DAYS = 7
_ONE_CAUSE_DAYS = 7
_GROWN = 1.25
_COMPARED_WITH = {
    Basis.PAST: "its own past",
    Basis.PAST_AND_PEERS: "its own past and the other assets",
    Basis.PEERS: "the other assets, over its whole record",
}


def _always(output: Output, row: int, weakness: Weakness) -> bool:
    earlier = output.produced[row, : weakness.day] > 0
    return weakness.basis is Basis.PEERS and int(earlier.sum()) < _FIRST_DAYS


def _seems_smaller(survey: Survey, output: Output, row: int, weakness: Weakness) -> bool:
    name = output.assets[row].id
    stated = survey.context.config.assets.get(name, AssetSettings()).rated_kw is not None
    if not _always(output, row, weakness) or stated:
        return False
    reaches_rating = (output.potential.level[row] > _FULL_KW_PER_KW).any()
    far_under = weakness.fraction >= _ANOTHER_SIZE and not reaches_rating
    return far_under or name in survey.sound_strings


def _ask_size(survey: Survey, name: str, fraction: float) -> None:
    text = (
        f"{asset_name(name, first=True)} has always given {fraction:.0%} less per kW than the "
        f"other assets, and is taken to be smaller. Set {asset_setting(name, 'rated_kw')}; if it "
        "is as large as they are, it is weak."
    )
    note = Note(code="asset_seems_smaller", setting=asset_setting(name, "rated_kw"), text=text)
    survey.warnings.append(note)


def _of_asset(survey: Survey, output: Output, row: int, weakness: Weakness) -> Finding:
    name, share, always = output.assets[row].id, weakness.fraction, _always(output, row, weakness)
    since = survey.start("weak", name, output.days.date(weakness.day))
    compared_with = _COMPARED_WITH[weakness.basis]
    if weakness.basis is Basis.PEERS and not always:
        compared_with = "the other assets"
    lost_kwh = survey.book_weakness(output, row, [weakness], since, compared_with)
    began = f"since {since}{', when its records begin' * always}"
    on_average = output.weakness[row, max(output.days.number(since), 0) :].mean()
    how_much = f"{share:.0%} too little {began}"
    if share > _GROWN * on_average:
        how_much = f"too little {began}, and lately {share:.0%} too little"
    text = f"{asset_name(name, first=True)} has produced {how_much}. "
    text += f"{energy(lost_kwh)} has been lost."
    if always:
        text += f" If it is simply smaller, set {asset_setting(name, 'rated_kw')}."
        if output.solar and output.ledger.downscaled[row, -1] > 0:
            text += f" If it faces another way, set {asset_setting(name, 'azimuth_deg')}."
    elif weakness.basis is Basis.PAST:
        text += " With no neighbour to compare, a sensor or an unlogged limit would look the same."
    # The yearly energy is of the asset as it usually was.
    usually_weak = (
        2 * (output.produced[row, weakness.day :] > 0).sum() > (output.produced[row] > 0).sum()
    )
    healthy_kwh = output.yearly_kwh[row] / (1 - share * usually_weak)
    return Finding(
        kind="weak",
        asset=name,
        since=since,
        title=f"gives {share:.0%} too little",
        text=text,
        evidence=f"its output against {compared_with}",
        lost_kwh=round(lost_kwh, 1),
        cost_per_year=survey.worth(share * healthy_kwh),
        severity=round(share, 3),
        remedy=Remedy(),
        chart=share_chart(
            "Daily output against a healthy asset's", output.days, weakness.index, weakness.day
        ),
    )


def _report(survey: Survey, weak: Finding) -> None:
    """A controller holds the power down to spare a hot part, so the two are one cause."""
    for place, hot in enumerate(survey.findings):
        is_hot = (hot.kind, hot.asset) == ("overheating", weak.asset) and hot.remedy
        together = abs((weak.since - hot.since).days) <= _ONE_CAUSE_DAYS
        if is_hot and together and not survey.stood("weak", weak.asset):
            changes = {
                "text": f"{hot.text} It may be holding its power down for that: {weak.text}",
                "lost_kwh": weak.lost_kwh,
                "cost_per_year": hot.cost_per_year + weak.cost_per_year,
            }
            survey.findings[place] = hot.model_copy(update=changes)
            return
    survey.findings.append(weak)


def _of_site(survey: Survey, output: Output, weakness: Weakness) -> Finding:
    subject, share = output.potential.plant.technology, weakness.fraction
    since = survey.start("weak", None, output.days.date(weakness.day), subject)
    lost_kwh = sum(
        survey.book_weakness(output, row, [weakness], since, "its own past, like all assets")
        for row, asset in enumerate(output.assets)
        if not survey.found(asset.id, "weak") and asset.id not in survey.idle
    )
    suspects = "dirt, the pyranometer" if output.solar else "ice, the anemometers"
    return Finding(
        kind="weak",
        asset=None,
        subject=subject,
        since=since,
        title=f"gives {share:.0%} too little",
        text=f"All assets have produced {share:.0%} too little since {since}, "
        f"{energy(lost_kwh)} in all. No one asset is at fault: look at {suspects} or a limit "
        "that the records do not show.",
        evidence="their output against the weather",
        lost_kwh=round(lost_kwh, 1),
        cost_per_year=survey.worth(share * output.yearly_kwh.sum()),
        severity=round(share, 3),
        chart=share_chart(
            "Daily output against the weather", output.days, weakness.index, weakness.day
        ),
    )


def _declare_planes(survey: Survey, output: Output) -> None:
    potential = output.potential
    learnt = [
        (asset.id, plane)
        for asset, plane, stated in zip(
            output.assets, potential.planes, potential.stated_planes, strict=True
        )
        if plane and plane != stated
    ]
    if learnt:
        named = some(
            f"{name} ({'nearly flat' if facing is None else f'facing about {facing:.0f}°'})"
            for name, (_, facing) in learnt
        )
        setting = asset_setting(learnt[0][0], "azimuth_deg")
        text = (
            f"By the course of their days, some panels face another way than the site's: {named}. "
            f"They are judged so, unless {setting} and tilt_deg say otherwise."
        )
        survey.assumptions.append(Note(code="learnt_orientation", setting=setting, text=text))
    elif potential.plant.latitude is None and any(
        p != (None, None) for p in potential.stated_planes
    ):
        text = "An asset's tilt_deg and azimuth_deg need the site's latitude and longitude."
        survey.warnings.append(Note(code="orientation_unused", setting="latitude", text=text))


def detect(survey: Survey) -> None:
    least, judged = survey.context.config.power.underperformance_pct / 100, 0
    for output in survey.outputs:
        comparisons = Comparisons(output)
        _declare_planes(survey, output)
        for row, asset in enumerate(output.assets):
            judged += comparisons.can_judge(row)
            if survey.found(asset.id, "weak"):
                continue
            output.weakness[row] = comparisons.past_losses(row, least)
            if asset.id in survey.idle or survey.found(asset.id, "trips"):
                continue
            stood = survey.stood("weak", asset.id)
            weakness = stood and comparisons.follow(row, output.days.number(stood.since), least)
            if not (weakness := weakness or comparisons.find(row, least)):
                continue
            if _seems_smaller(survey, output, row, weakness):
                _ask_size(survey, asset.id, weakness.fraction)
            else:
                _report(survey, _of_asset(survey, output, row, weakness))
        explained = survey.found(None, "curtailed", "weather", "stopped")
        if not explained and (shared := comparisons.shared_fall(least)):
            survey.findings.append(_of_site(survey, output, shared))
    lacking = "five days beside a neighbour, or sixteen beside wind or irradiance"
    survey.checked("weak", "assets that give too little", judged, lacking)
