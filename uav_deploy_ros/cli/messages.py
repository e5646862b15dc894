"""`uav-deploy messages`: read a relay's store, export it, or answer from it."""

import contextlib
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from uav_deploy_ros.cli.new_file import refuse_existing, write_new
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.relay import listing
from uav_deploy_ros.relay.faults import fault_text
from uav_deploy_ros.relay.inbox import Inbox
from uav_deploy_ros.relay.storage.journal import JOURNAL_FILE
from uav_deploy_ros.relay.storage.rows import STORE_FILE
from uav_deploy_ros.relay.store import Store, store_folder


def messages(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A relay's --data, or a simulated run.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON alone.")] = False,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write them as CSV.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the CSV file.")] = False,
    reply: Annotated[
        tuple[str, str] | None, typer.Option(metavar="SENDER TEXT", help="Answer one sender.")
    ] = None,
    notice: Annotated[str | None, typer.Option(metavar="TEXT", help="Tell every phone.")] = None,
    close: Annotated[
        str | None,
        typer.Option(metavar="SENDER", help="Its SOS is dealt with. A key names just one."),
    ] = None,
) -> None:
    """List the messages that a relay node has, whether it runs or not."""
    if csv is not None:
        refuse_existing(csv, force, (".csv",))
    with _opened(store_folder(folder), (reply, notice, close) != (None, None, None)) as store:
        inbox = Inbox(store)
        inbox.refresh()
        if reply is not None:
            inbox.reply(*reply)
        if notice is not None:
            inbox.notice(notice)
        if close is not None:
            _close(inbox, close, quietly=as_json)
        inbox.refresh()
    for _, fault in inbox.faults.values():
        print(f"warning: {fault_text(fault)}", file=sys.stderr)
    if csv is not None:
        write_new(csv, listing.as_csv(inbox), force)
    if as_json:
        print(json.dumps(listing.as_json(inbox)))
    else:
        print(listing.as_text(inbox) if csv is None else f"Wrote {csv}")


def _close(inbox: Inbox, name: str, quietly: bool) -> None:
    if one := inbox.messages.get(name):
        inbox.close_sos(one.sender, [one.key])
    else:
        talk = inbox.conversation(name)
        # A terminal does not know what its user has read, so it shows each SOS that it closes.
        closed = inbox.close_sos(talk.sender)
        for call in () if quietly else closed:
            print("Closed:", "\n".join(listing.message_lines(call)), file=sys.stderr)
    inbox.refresh()
    if inbox.alarms:  # Only a flight's computer has any, and pytak with them.
        from uav_deploy_ros.responders.tak.alarms import cancel_closed

        cancel_closed(inbox)


@contextlib.contextmanager
def _opened(folder: Path, writing: bool) -> Iterator[Store]:
    """SQLite writes beside a store even to read it, so a read-only card is read from a copy."""
    with tempfile.TemporaryDirectory() as scratch:
        if os.access(folder / STORE_FILE, os.R_OK) and not os.access(folder, os.W_OK):
            if writing:
                raise InputError(f"{folder} cannot be written, so nothing can be sent from it")
            for part in (*folder.glob(f"{STORE_FILE}*"), *folder.glob(JOURNAL_FILE)):
                shutil.copyfile(part, Path(scratch, part.name))
            folder = Path(scratch)
        with contextlib.closing(Store(folder)) as store:
            yield store
