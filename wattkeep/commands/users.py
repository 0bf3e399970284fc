"""`user …`."""

import sys
from typing import Annotated, Literal

import typer

from wattkeep.commands.shared import WorkspaceOption, console, workspace_of

NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="The name to sign in with.")]


def add(
    name: NameArgument,
    role: Annotated[
        Literal["viewer", "operator"], typer.Option(help="Only operators decide on orders.")
    ] = "viewer",
    workspace: WorkspaceOption = None,
) -> None:
    """Add a user, or set a new password and role. The password is asked for, or piped in."""
    from warehouse.users import save_user

    space = workspace_of(workspace)
    if sys.stdin.isatty():
        password = typer.prompt("Password", hide_input=True, confirmation_prompt=True)
    else:
        password = sys.stdin.readline().rstrip("\r\n")
    save_user(space, name, role, password)
    console.print(f"{name} can sign in as {role}.")


def remove(name: NameArgument, workspace: WorkspaceOption = None) -> None:
    """Remove a user, which also signs them out."""
    from warehouse.users import remove_user

    remove_user(workspace_of(workspace), name)
    console.print(f"Removed {name}.")


def list_users(workspace: WorkspaceOption = None) -> None:
    """Every user and their role."""
    from warehouse.users import read_users

    for name, user in read_users(workspace_of(workspace)).items():
        console.print(f"{name}\t{user.role}")
