"""Reads the messages of a ROS 2 bag sequentially, so that a truncated bag is still of use.

A folder's metadata.yaml is not needed: a recorder that lost its power never wrote one.
"""

import re
import sqlite3
import tempfile
from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import zstandard
from mcap import records
from mcap.stream_reader import StreamReader, breakup_chunk

from dkf_seek_ros.common import limits
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.bags import schemas
from dkf_seek_ros.formats.logs.files import BAG_FILE

MCAP_MAGIC = b"\x89MCAP"
SQLITE_MAGIC = b"SQLite format 3"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
ROS1_MAGIC = b"#ROSBAG"
# rosbag2 names a recording's parts NAME_0, NAME_1, … or, in newer releases, 0_NAME_TIME, 1_NAME_TIME, …
_PART_NAMES = (
    re.compile(r"(?P<count>\d+)_(?P<name>.*)_\d{4}_\d\d_\d\d-\d\d_\d\d_\d\d\.(mcap|db3)(\.zstd)?"),
    re.compile(r"(?P<name>.*)_(?P<count>\d+)\.(mcap|db3)(\.zstd)?"),
)


@dataclass(frozen=True)
class BagTopic:
    """A topic in a bag."""

    topic: str
    kind: str  # such as std_msgs/msg/Float64
    definition: str  # the text of its .msg file; empty where the bag has none


Message = tuple[BagTopic, int, bytes]  # the topic, the recording time in nanoseconds, and the CDR bytes


class Bag:
    """A reader of an MCAP file, an SQLite file or a rosbag2 folder.

    The attributes are filled in as `messages` goes through the files.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.topics: dict[str, str] = {}  # each topic's message type
        self.damage: list[str] = []
        self.metadata: dict[str, str] = {}  # these two only in a recording of ours
        self.grid: bytes | None = None

    def messages(self, kinds: Collection[str]) -> Iterator[Message]:
        """Yield the messages of these types in file order. Damaged files are noted in `damage`."""
        try:
            for file in self._files():
                yield from self._salvage(file, kinds)
        except OSError as error:
            raise InputError(f"{error.filename or self.path}: cannot be read: {error.strerror}") from None

    def _files(self) -> list[Path]:
        """Return the bag's files in the order in which they were recorded."""
        if not self.path.is_dir():
            return [self.path]
        files = [file for file in self.path.iterdir() if BAG_FILE.fullmatch(file.name)]
        if not files:
            raise InputError(f"{self.path}: is not a bag: it holds no .mcap or .db3 file")
        # While a part is being compressed it is there twice, and the plain one is whole.
        files = [file for file in files if file.with_suffix("") not in files]
        parts = {_part(file): file for file in files}
        if len({name for name, _ in parts}) > 1 or len(parts) < len(files):
            names = ", ".join(sorted(file.name for file in files)[:5])
            raise InputError(f"{self.path}: holds several recordings ({names}); name one of the files")
        return [parts[part] for part in sorted(parts)]

    def _salvage(self, file: Path, kinds: Collection[str]) -> Iterator[Message]:
        """Yield a file's messages up to the first damaged one."""
        try:
            for topic, time, data in self._read(file, kinds):
                yield topic, time, _decompress(file, data)
        except (InputError, OSError):
            raise
        except Exception:  # the readers fail in many ways on damaged bytes
            self.damage.append(f"{file.name} is cut off or damaged")

    def _read(self, file: Path, kinds: Collection[str]) -> Iterator[Message]:
        """Yield a file's messages, choosing the reader by the file's magic bytes."""
        with file.open("rb") as stream:
            start = stream.read(len(SQLITE_MAGIC))
        if start.startswith(MCAP_MAGIC):
            yield from self._read_mcap(file, kinds)
        elif start == SQLITE_MAGIC:
            yield from self._read_sqlite(file, kinds)
        elif start.startswith(ZSTD_MAGIC) and file.suffix == ".zstd":
            with tempfile.TemporaryDirectory() as folder:
                plain = Path(folder, file.stem)
                _unpack(file, plain)
                yield from self._read(plain, kinds)
        elif start.startswith(ROS1_MAGIC):
            raise InputError(
                f"{file}: is a ROS 1 bag; convert it with `rosbags-convert --src BAG --dst FOLDER`"
            )
        elif not start:
            self.damage.append(f"{file.name} is empty")
        else:
            raise InputError(
                f"{file}: is not a bag; give a log such as a .csv file, an .mcap file, a .db3 file or a "
                "rosbag2 folder"
            )

    def _read_mcap(self, file: Path, kinds: Collection[str]) -> Iterator[Message]:
        schema_of: dict[int, records.Schema] = {}
        wanted: dict[int, BagTopic] = {}
        with file.open("rb") as stream:
            for record in _records(file, stream):
                if isinstance(record, records.Message):
                    if record.channel_id in wanted:
                        if stream.tell() == file.stat().st_size:
                            raise EOFError  # a footer should follow, so this message may be half
                        yield wanted[record.channel_id], record.log_time, record.data
                elif isinstance(record, records.Schema):
                    schema_of[record.id] = record
                elif isinstance(record, records.Channel) and (schema := schema_of.get(record.schema_id)):
                    is_ros2 = record.message_encoding == "cdr"
                    self.topics[record.topic] = schema.name + f" as {record.message_encoding}" * (not is_ros2)
                    if is_ros2 and schema.name in kinds:
                        definition = schema.data.decode() if schema.encoding == "ros2msg" else ""
                        wanted[record.id] = BagTopic(record.topic, schema.name, definition)
                elif isinstance(record, records.Metadata) and record.name == schemas.METADATA:
                    self.metadata = record.metadata
                elif isinstance(record, records.Attachment) and record.name == schemas.GRID:
                    self.grid = record.data

    def _read_sqlite(self, file: Path, kinds: Collection[str]) -> Iterator[Message]:
        # After a crash the newest messages are in the write-ahead log, which `immutable` would ignore.
        mode = "mode=ro" if Path(f"{file}-wal").exists() else "immutable=1"
        with closing(sqlite3.connect(f"{file.resolve().as_uri()}?{mode}", uri=True)) as database:
            database.execute("PRAGMA writable_schema = ON")  # or SQLite refuses a file that is too short
            tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
            if not {"topics", "messages"} <= tables:
                raise InputError(f"{file}: is a database, but not a bag: it has no table of messages")
            sql = "SELECT topic_type, encoded_message_definition FROM message_definitions WHERE encoding = ?"
            definitions = dict(database.execute(sql, ["ros2msg"])) if "message_definitions" in tables else {}
            wanted: dict[int, BagTopic] = {}
            for topic_id, topic, kind in database.execute("SELECT id, name, type FROM topics"):
                self.topics[topic] = kind
                if kind in kinds:
                    wanted[topic_id] = BagTopic(topic, kind, definitions.get(kind, ""))
            slots = ",".join("?" * len(wanted))
            sql = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({slots})"
            for topic_id, time, data in database.execute(sql, list(wanted)):
                yield wanted[topic_id], time, data


def _part(file: Path) -> tuple[str, int]:
    """Return the name of the recording that the file is a part of, and the part's number."""
    part = next(filter(None, (pattern.fullmatch(file.name) for pattern in _PART_NAMES)), None)
    return (part["name"], int(part["count"])) if part else (file.name, 0)


def _records(file: Path, stream: BinaryIO) -> Iterator[records.McapRecord]:
    reader = StreamReader(stream, emit_chunks=True, validate_crcs=True, record_size_limit=file.stat().st_size)
    for record in reader.records:
        if isinstance(record, records.Chunk):
            # The decoder believes the size in zstd's own header before the chunk's.
            framed = zstandard.frame_content_size(record.data) if record.compression == "zstd" else 0
            if record.compression:
                _check_size(file, "a chunk", max(record.uncompressed_size, framed), limits.MAX_UNPACKED_BYTES)
            yield from breakup_chunk(record, validate_crc=True)
        else:
            yield record


def _unpack(file: Path, plain: Path) -> None:
    limit = max(limits.MAX_UNPACKED_BAG_BYTES, limits.MAX_PACKING * file.stat().st_size)
    with zstandard.open(file, "rb") as packed, plain.open("wb") as unpacked:
        while block := packed.read(2**20):
            unpacked.write(block)
            _check_size(file, "the file", unpacked.tell(), limit)


def _decompress(file: Path, data: bytes) -> bytes:
    """Decompress a message if rosbag2 compressed it by itself. CDR never starts as zstd does."""
    if not data.startswith(ZSTD_MAGIC):
        return data
    reader, plain = zstandard.ZstdDecompressor().stream_reader(data), bytearray()
    while block := reader.read(2**16):
        plain += block
        _check_size(file, "a message", len(plain), limits.MAX_UNPACKED_BYTES)
    return bytes(plain)


def _check_size(file: Path, subject: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{file}: {subject} unpacks to more than the limit of {limit:,} bytes")
