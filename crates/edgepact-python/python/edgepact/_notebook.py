"""Shows a report in a notebook."""

import html


def framed(page: str) -> str:
    """A frame keeps the report's styles and script apart from the notebook's."""
    return (
        f'<iframe title="edgepact report" sandbox="allow-scripts" srcdoc="{html.escape(page)}" '
        'style="width: 100%; height: 640px; border: 0"></iframe>'
    )
