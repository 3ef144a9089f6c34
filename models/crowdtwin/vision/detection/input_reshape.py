"""Cutting a YOLO export of fixed size down to the shape of the picture.

An export is square unless asked otherwise, so a quarter of its work on a 4:3 picture, and two
fifths on a 16:9 one, go into padding. The network itself takes any size. Only its reshapes and its
tables of anchors have the size built in, and those are rewritten here.
"""

from typing import Any

import numpy as np

from crowdtwin.vision.detection.no_telemetry import import_openvino

STRIDES = (8, 16, 32)
"""Pixels to a cell in each of the grids on which YOLO looks for objects."""


def narrowed(model: Any, rows: int, columns: int) -> Any | None:
    """A copy of an OpenVINO model for a smaller input, or None if it is not built as expected."""
    ov = import_openvino()
    constant, model = ov.op.Constant, model.clone()
    _, _, old_rows, old_columns = model.input().shape
    grids: dict[tuple[int, ...], tuple[int, int]] = {
        (old_rows // s, old_columns // s): (rows // s, columns // s) for s in STRIDES
    }
    inside = np.concatenate(
        [np.outer(np.arange(a) < c, np.arange(b) < d).ravel() for (a, b), (c, d) in grids.items()]
    )
    cells = {old[0] * old[1]: new[0] * new[1] for old, new in grids.items()}
    cells[len(inside)] = int(inside.sum())
    anchored = False
    try:
        for node in model.get_ordered_ops():
            if node.get_type_name() == "Reshape":
                shape = [cells.get(length, length) for length in node.output(0).shape]
                shape[-2:] = grids.get((*shape[-2:],), shape[-2:])
                node.input(1).replace_source_output(constant(np.array(shape, np.int64)).output(0))
            elif node.get_type_name() == "Constant" and len(inside) in node.data.shape:
                table = node.data.compress(inside, axis=node.data.shape.index(len(inside)))
                node.output(0).replace(constant(table).output(0))
                anchored = True
        # `model.reshape` would check the new reshapes against the old input first.
        model.get_parameters()[0].set_partial_shape(ov.PartialShape([1, 3, rows, columns]))
        model.validate_nodes_and_infer_types()
    except RuntimeError:
        return None
    return model if anchored else None
