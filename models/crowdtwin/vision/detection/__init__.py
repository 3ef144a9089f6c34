"""Person detection: YOLO and DETR, tiling, non-maximum suppression and the undercount test."""
