"""The sizes past which Slack refuses a whole message."""

from collections.abc import Iterator, Sized

from ddbudget_sandbox.aws.template import Json


def broken_limits(blocks: list[Json]) -> list[str]:
    """Each limit that these blocks break, in words."""
    return [
        f"{what}: {len(content)}, where Slack takes 1 to {most}"
        for what, content, most in _sizes(blocks)
        if not 1 <= len(content) <= most
    ]


def _sizes(blocks: list[Json]) -> Iterator[tuple[str, Sized, int]]:
    if blocks:
        yield "blocks", blocks, 50
    for block in blocks:
        match block["type"]:
            case "header":
                yield "characters in a header", block["text"]["text"], 150
            case "section":
                yield from _section_sizes(block)
            case "context":
                yield "elements in a context", block["elements"], 10
                for element in block["elements"]:
                    if "text" in element:
                        yield "characters in a context", element["text"], 3000
            case "table":
                yield "rows in a table", block["rows"], 100
                for row in block["rows"]:
                    yield "columns in a table", row, 20
            case "data_visualization":
                yield from _chart_sizes(block)


def _section_sizes(block: Json) -> Iterator[tuple[str, Sized, int]]:
    if "text" in block or "fields" not in block:
        yield "characters in a section", block["text"]["text"], 3000
    if "fields" in block:
        yield "fields in a section", block["fields"], 10
        for field in block["fields"]:
            yield "characters in a field", field["text"], 2000


def _chart_sizes(block: Json) -> Iterator[tuple[str, Sized, int]]:
    yield "characters in a chart's title", block["title"], 50
    chart = block["chart"]
    if chart["type"] == "pie":
        yield "segments in a chart", chart["segments"], 12
        return
    categories = chart["axis_config"]["categories"]
    yield "series in a chart", chart["series"], 12
    yield "categories in a chart", categories, 20
    for label in [*categories, *(series["name"] for series in chart["series"])]:
        yield "characters in a chart's label", label, 20
