"""A picture of a long history reads only the frames that it shows."""

import tracemalloc
from dataclasses import replace

import fem
from fem.post.frame import stored_frames
from fem.view.excerpt import excerpt
from tests.meshes import block
from tests.viewed import known


def steps_of(solution):
    return [frame.step for frame in solution.frames]


def test_a_still_takes_its_one_frame():
    solution, picture = excerpt(known(block("quad"), factors=range(5)), fem.Picture("", frame=-2))
    assert steps_of(solution) == [4] and picture.frame == 0


def test_an_animation_takes_frames_evenly_spaced_in_displacement():
    history = known(block("quad"), factors=[*range(31), *[30] * 100])  # it moves in 30 equal steps, and then rests
    solution, picture = excerpt(history, fem.Picture("", animated=True))
    assert steps_of(solution) == [*range(1, 32, 2), 131]
    assert solution.frames[picture.frame].step == 131


def test_a_frame_that_does_not_exist_is_not_replaced_by_another():
    solution, picture = excerpt(known(block("quad"), factors=(1, 2)), fem.Picture("", frame=2))
    assert picture.frame >= len(solution.frames)


def test_drawing_a_stored_history_holds_little_of_it_in_memory(tmp_path):
    result = known(block("hexahedron20", (4, 4, 4), (4, 4, 4)), factors=range(1, 1001))
    history_bytes = sum(array.nbytes for frame in result.frames for array in frame.data.values())
    result = replace(result, frames=stored_frames(result.frames))
    tracemalloc.start()
    try:
        result.plot("von_mises", tmp_path / "still.png")
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert history_bytes > 30e6 and peak_bytes < history_bytes / 3
