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

import zstandard
from mcap import records
from mcap.stream_reader import StreamReader

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.bags import schemas

MCAP_MAGIC = b"\x89MCAP"
SQLITE_MAGIC = b"SQLite format 3"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
ROS1_MAGIC = b"#ROSBAG"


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
        pattern = r"^[^.].*\.(mcap|db3)(\.zstd)?$"
        files = [file for file in self.path.iterdir() if re.search(pattern, file.name)]
        if not files:
            raise InputError(f"{self.path}: is not a bag: it holds no .mcap or .db3 file")
        # rosbag2 splits a long recording into NAME_0, NAME_1, …; anything else would be counted twice.
        if len({re.sub(r"_\d+\.(mcap|db3)(\.zstd)?$", "", file.name) for file in files}) > 1:
            names = ", ".join(sorted(file.name for file in files)[:5])
            raise InputError(f"{self.path}: holds several recordings ({names}); name one of the files")
        # While a part is being compressed it is there twice, and the plain one is whole.
        files = [file for file in files if file.with_suffix("") not in files]
        return sorted(files, key=lambda file: (len(file.name.removesuffix(".zstd")), file.name))

    def _salvage(self, file: Path, kinds: Collection[str]) -> Iterator[Message]:
        """Yield a file's messages up to the first damaged one."""
        try:
            for topic, time, data in self._read(file, kinds):
                yield topic, time, _decompress(data)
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
                with file.open("rb") as packed, plain.open("wb") as unpacked:
                    zstandard.ZstdDecompressor().copy_stream(packed, unpacked)
                yield from self._read(plain, kinds)
        elif start.startswith(ROS1_MAGIC):
            raise InputError(
                f"{file}: is a ROS 1 bag; convert it with `rosbags-convert --src BAG --dst FOLDER`"
            )
        elif not start:
            self.damage.append(f"{file.name} is empty")
        else:
            raise InputError(
                f"{file}: is not a bag; give a .csv log, an .mcap file, a .db3 file or a rosbag2 folder"
            )

    def _read_mcap(self, file: Path, kinds: Collection[str]) -> Iterator[Message]:
        schema_of: dict[int, records.Schema] = {}
        wanted: dict[int, BagTopic] = {}
        with file.open("rb") as stream:
            reader = StreamReader(stream, validate_crcs=True, record_size_limit=file.stat().st_size)
            for record in reader.records:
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


def _decompress(data: bytes) -> bytes:
    """Decompress a message if rosbag2 compressed it by itself. CDR never starts as zstd does."""
    is_compressed = data.startswith(ZSTD_MAGIC)
    return zstandard.ZstdDecompressor().decompressobj().decompress(data) if is_compressed else data
