"""A paragraph for a paper. Every figure in it comes from the crawl and the estimate themselves."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version

from estimation.analysis.options import Options
from estimation.base.display import counted, printable
from estimation.designs import DESIGNS
from estimation.designs.settings import settings_in_use
from estimation.model.manifest import PSEUDONYMIZED
from estimation.model.results import Estimator, ResultData
from estimation.report.provenance import Crawl, cost_text
from estimation.report.summary import interval_title, number_texts

_REFERENCES = {
    "Avrachenkov et al. 2010": "Avrachenkov, K., Ribeiro, B. and Towsley, D. (2010). Improving "
    "random walk estimation accuracy with uniform restarts. INRIA Research Report 7394.",
    "Gjoka et al. 2010": "Gjoka, M., Kurant, M., Butts, C. T. and Markopoulou, A. (2010). Walking "
    "in Facebook: a case study of unbiased sampling of OSNs. IEEE INFOCOM.",
    "Künsch 1989": "Künsch, H. R. (1989). The jackknife and the bootstrap for general stationary "
    "observations. The Annals of Statistics 17(3).",
    "Kurant et al. 2011": "Kurant, M., Markopoulou, A. and Thiran, P. (2011). Towards unbiased BFS "
    "sampling. IEEE Journal on Selected Areas in Communications 29(9).",
    "Lee et al. 2012": "Lee, C.-H., Xu, X. and Eun, D. Y. (2012). Beyond random walk and "
    "Metropolis-Hastings samplers: why you should not backtrack for unbiased graph sampling. ACM "
    "SIGMETRICS.",
    "Newman 2003": "Newman, M. E. J. (2003). Mixing patterns in networks. Physical Review E 67, "
    "026126.",
    "Volz and Heckathorn 2008": "Volz, E. and Heckathorn, D. D. (2008). Probability based "
    "estimation theory for respondent driven sampling. Journal of Official Statistics 24(1).",
    "Wolter 1985": "Wolter, K. M. (1985). Introduction to Variance Estimation. Springer.",
    "Zou and Donner 2008": "Zou, G. Y. and Donner, A. (2008). Construction of confidence limits "
    "about effect measures: a general approach. Statistics in Medicine 27(10).",
}
_LINKS = {
    "undirected": "",
    "union": " Links were followed in both directions and treated as undirected.",
    "mutual": " Only mutual links were followed and counted.",
    "out": " Only outgoing links were followed.",
}
_ALLOWANCES = {
    "autocorrelation": "the walks' autocorrelation",
    "interim analyses": "having stopped at a precision",
    "unseen nodes": "nodes that all walkers may have missed",
    "stated size": "an error in the stated size",
    "seeds": "the choice of seeds",
    "depletion": "running out of well-linked people",
}
_SIZE_SET_ASIDE = ("estimated-size-used", "size-counts-unavailable")


def methods_text(
    result: ResultData, crawls: Sequence[Crawl], estimators: Sequence[Estimator], options: Options
) -> str:
    """The paragraph, an empty line, and a line for each work that it cites."""
    sentences = [
        *(_sampling(crawl, again=bool(place)) for place, crawl in enumerate(crawls)),
        *_data(result, options),
        *_estimation(result, estimators, options),
        _conclusion(result),
    ]
    text = printable(" ".join(sentences))
    cited = [reference for key, reference in _REFERENCES.items() if f"({key})" in text]
    return "\n".join([text, "", *cited]).rstrip()


def _sampling(crawl: Crawl, *, again: bool) -> str:
    manifest, settings = crawl.manifest, crawl.manifest.settings
    design, used = DESIGNS[settings.method], settings_in_use(settings)
    how = "a " * (design.has_walkers) + design.title
    how += f" ({design.citation})" if design.citation else ""
    we = "We also" if again else "We"
    if not crawl.ours:
        nodes = counted(crawl.asked, "node")
        return f"{we} analysed {manifest.source.name}, a sample of {nodes} drawn by {how}."
    is_live = crawl.dates or manifest.source.definition
    text = f"{we} {'sampled' if is_live else 'simulated a crawl of'} {manifest.source.name}"
    if crawl.dates:
        first, last = (f"{date.day} {date:%B %Y}" for date in crawl.dates)
        text += f" on {first} (UTC)" if first == last else f" from {first} to {last} (UTC)"
    text += f" by {how}"
    if design.has_walkers:
        text += f" with {counted(settings.walkers, 'walker')}"
    details = {
        "max_depth": "to a depth of {}",
        "names": "following up to {} links of each node",
        "burn_probability": "following each link with probability {}",
    }
    text += "".join(f", {words.format(used[key])}" for key, words in details.items() if key in used)
    if settings.start:
        text += f", from {counted(len(settings.start), 'start node')}"
    met = "saw the profiles of" if design.ticket == "call" else "asked for"
    if manifest.source.name != PSEUDONYMIZED:
        text += f" (random seed {settings.seed})"
    text += f". The crawl {met} {counted(crawl.asked, 'node')}"
    if walked := crawl.asked - crawl.traversed:
        text += (
            f", {walked:,} of them in a calibration walk of {counted(settings.walkers, 'walker')}"
        )
    text += f"{',' * bool(walked)} and took {cost}." if (cost := cost_text([crawl])) else "."
    if crawl.ours and not (manifest.stop and manifest.stop.finished):
        text += " It had not finished."
    elif precision := used.get("precision"):
        text += f" It was set to stop at a precision of {100 * precision:g}%."
    return text + _LINKS[manifest.source.links]


def _data(result: ResultData, options: Options) -> Iterator[str]:
    population = result.population.rstrip(".")
    yield f"The estimates describe {population[0].lower()}{population[1:]}."
    if hidden := sum(it.figures["nodes"] for it in result.findings if it.code == "lists-hidden"):
        yield f"Nodes that refuse their lists were weighted out; the walk met {hidden:,}."
    elif result.outcomes.get("ok") == sum(result.outcomes.values()):
        yield "No node was excluded as unavailable."
    for finding in result.findings:
        if finding.code == "labels-joined":
            labelled, fetched = finding.figures["labelled"], finding.figures["fetched"]
            yield f"Labels were joined afterwards to {labelled:,} of the {fetched:,} sampled nodes."
        elif finding.code in ("hubs-counted", "isolated-left-out"):
            yield finding.message
    for name, expression in options.define:
        yield f"We defined {name} as {expression}."
    if any(attribute.missing for attribute in result.attributes.values()):
        yield "Nodes without a value of an attribute were left out of its estimates."


def _estimation(
    result: ResultData, estimators: Sequence[Estimator], options: Options
) -> Iterator[str]:
    if (dropped := result.diagnostics.burn_in_steps) and (kept := result.diagnostics.steps):
        yield f"We dropped {dropped:,} steps from the starts of the walks and used {kept:,}."
    has_interval = result.estimator != "exact" and result.mean_degree.low is not None
    parts = [it.sentence + _intervals(it, result) * has_interval for it in estimators]
    if len(set(parts)) == 1:
        yield parts[0]
    else:
        yield from (f"Sample {number}: {part}" for number, part in enumerate(parts, 1))
    if (samples := len(estimators)) > 1:
        yield f"The {samples} samples were weighted by the inverses of their variances."
    if stated := result.stated_graph_size:
        yield f"The graph was stated to have {'exactly ' * options.exact_size}{stated:,} nodes."
        if any(
            it.code in _SIZE_SET_ASIDE or it.figures.get("used") is False for it in result.findings
        ):
            yield "Its check against the crawl led us to set that size aside."
    if has_interval and any(it.code == "assumption-allowed-for" for it in result.findings):
        yield "The intervals also leave room for errors of the API that the data cannot rule out."
    if has_interval and result.differences:
        yield "Intervals of differences combine those of the groups (Zou and Donner 2008)."
    if result.assortativity or result.homophily:
        yield "Assortativity and homophily are coefficients over the sampled links (Newman 2003)."


def _intervals(estimator: Estimator, result: ResultData) -> str:
    if not estimator.blocks:
        return ""
    text = f" The {interval_title(result)}s are from a jackknife over {estimator.blocks}."
    if reasons := [_ALLOWANCES.get(name, name) for name in estimator.allowances]:
        *others, last = reasons
        text += f" They were widened for {', '.join(others)}{' and ' * bool(others)}{last}."
    return text


def _conclusion(result: ResultData) -> str:
    raw, corrected, limits = number_texts(result.mean_degree)
    text = f"We used faircrawl {version('faircrawl')}, which gave a mean degree of {corrected}"
    if result.estimator != "exact":
        interval = f"{interval_title(result)} {limits}" if limits else "no interval"
        text += f" ({interval}; {raw} {result._estimator.raw})"
    if result.verdict == "reliable":
        return f"{text} and, by its checks, rated it reliable."
    return f"{text} and rated it {result.verdict}. {' '.join(result.reasons)}"
