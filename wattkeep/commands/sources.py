"""The part of `site check` that tries each source."""

from contextlib import ExitStack

from schemas.errors import WattkeepError
from schemas.operation import load_workspace_config
from schemas.workspace import SitePaths, Workspace
from tasks.secrets import Secrets
from tasks.sources.fetching import try_source
from wattkeep.commands.shared import console


def check_sources(site: SitePaths) -> bool:
    """Print what each has to offer, or why it fails. Returns whether all work."""
    from flows.blocks import read_block
    from flows.server import prefect_server

    sources, workspace, working = site.load_config().sources, Workspace(site.root), True
    with ExitStack() as stack:
        if any(source.password and source.password.block for source in sources):
            stack.enter_context(prefect_server(workspace, load_workspace_config(workspace), "run"))
        for source in sources:
            try:
                console.print(try_source(site, source, Secrets(read_block)))
            except WattkeepError as error:
                console.print(str(error), style="red")
                working = False
    return working
