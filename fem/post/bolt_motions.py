"""The motion that strains the cells of a solid bolt: their displacement, with the shortening taken out."""

import numpy as np

from fem.core.arrays import Floats, in_space
from fem.mesh.cells import Block
from fem.post.history import History


def straining_motions(result: History, block: Block) -> Floats:
    """Return it for the (cells, nodes, dim) of a block of the result's mesh, in mm."""
    mesh = result.mesh
    motions = in_space(result.frames[-1].data["displacement"][block.nodes])
    for bolt in result.description.get("bolts", {}).values():
        if bolt["body"] in mesh.regions and "band" in bolt and len(result.frames) <= len(bolt["states"]):
            rows = np.isin(block.cells, mesh.region(str(bolt["body"])).members)
            start, stop = np.array(bolt["band"])
            places = in_space(mesh.points[block.nodes[rows]])
            ramp = ((places - start) @ (stop - start) / np.sum((stop - start) ** 2)).clip(0, 1)
            halves = 2 if any(end["kind"] == "mirror" for end in bolt["ends"]) else 1
            shortening = bolt["states"][len(result.frames) - 1]["shortening"] / halves
            motions[rows] += shortening * ramp[..., None] * np.array(bolt["axis"])
    return motions[..., : mesh.dim]
