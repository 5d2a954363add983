"""Each data set's authors, commit and hashes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from benchmarks.data import converters, metec


@dataclass(frozen=True)
class Source:
    """One public data set. `convert` gets its files' bytes by their names, and fills a folder."""

    credit: str
    repository: str  # on GitHub
    commit: str
    files: Mapping[str, str]  # SHA-256, by the path in the repository
    convert: Callable[[Mapping[str, bytes], Path], None]
    converted: str | None = None  # the `digest` of the result, by which a copy of that is known


SOURCES = {
    "two_plumes": Source(
        "Winkler, Kotlyar, Schaffernicht, Matsukura, Ishida, Neumann and Lilienthal (2024). MIT licence",
        "BAMresearch/SRGDM",
        "a9ca87f7c2d4e5c87bf97cb3664130d1b4e68f6c",
        {
            "data/30x25_multipleSources/test.pt": (
                "dd4f6ee94cdaa49ddffb94cb4c258b9f9d6f09fc85f36bcd6b010108f5dc3358"
            ),
        },
        converters.two_plumes,
        "3a47cc27def2a79e638743f72a8a113b781f170ff9798fee93ba6b4341a86c20",
    ),
    "wind_tunnel": Source(
        "Hinsen, Wiedemann, Shutin and Lilienthal, Red:Vapor (2025). MIT licence",
        "DLR-KN/red-vapor",
        "b60caceb3c901cd78adaf4e74459c19817aefc87",
        {
            "notebooks/spatial_data.ipynb": (
                "d6c4bd28776d5a6f1a45eb3433ed92752a6b0e2f45ca8f2d263c31cdd9303e39"
            ),
        },
        converters.wind_tunnel,
        "bd35bec48b37dc622bb49371234964db45bdf2e43b4d576fde8533708259afb7",
    ),
    "flexpart": Source(
        "MeteoSwiss. MIT licence",
        "MeteoSwiss-APN/pyflexplot",
        "e8073871586111be676b0d24d1c1847dee8e6a80",
        {
            "tests/data/pyflexplot/flexpart/reduced/flexpart_cosmo-1_2019093012.nc": (
                "e330338194a1c7853a3cc5500542501aff19e25ebc8a33cbfb491714053ef9d5"
            ),
        },
        converters.unchanged,
    ),
    "metec": Source(
        "METEC, Colorado State University; Daniels, Jia and Hammerling, Elementa 12(1) 00110 (2024). "
        "MIT licence",
        "wsdaniels/DLQ",
        "9024cc18a9e7dc49c9eff6bc268493ca931e7d0c",
        {
            "output_data/simulation_output_SAMPLE.RData": (
                "560f69ce15b5d6d06cf483efc1dfb80818d7b34173697c571c44b7a994e81f10"
            ),
            "input_data/leak_data.csv": ("20792a9b8c318ff3490c47f8e071b2dd22c69caeb5ce3356a4a6f6298e048b6a"),
            "input_data/sensor_locations.csv": (
                "4f0582aefb3a511f9c8386d4ec3cc9b62ac249e06521c0723ea218cecc732812"
            ),
        },
        metec.convert,
        "74132c94abf89902be98994fc8db46057651735d2dcbc15663e4224b185376cc",
    ),
    "nav2_maps": Source(
        "The authors of nav2_bringup 1.3.4. Apache-2.0 licence",
        "ros-navigation/navigation2",
        "c8e8b235181829105ec65ae44ea7bc00540a4ec9",
        {
            "nav2_bringup/maps/depot.pgm": (
                "71bbac79cfc2f5db89095182bfa86b29d96b07d4ed3b7726e513ed57afffc851"
            ),
            "nav2_bringup/maps/depot.yaml": (
                "9749da3322f0166cd9ae97484de6fc671e3ff4705ea02e98934582afdfb89ef9"
            ),
            "nav2_bringup/maps/tb3_sandbox.pgm": (
                "0103b9dfaa3b79592af71cc35d64f69cfbd3565d173160820ad8ef56cd27b3fc"
            ),
            "nav2_bringup/maps/tb3_sandbox.yaml": (
                "2a284eba0a3aa4a904bce71734c56a543e979899f1cf34daad6e8215e608b438"
            ),
            "nav2_bringup/maps/warehouse.pgm": (
                "934ce2ca1feacc2216b68142349c6ebb3e46cc7c76fd80a9c2d2a6fb85ba7ff7"
            ),
            "nav2_bringup/maps/warehouse.yaml": (
                "ec00d3d25912028e3debed9ded3d6471f70a3bf0f0d1a3f9470458f3068cc585"
            ),
        },
        converters.unchanged,
    ),
}
