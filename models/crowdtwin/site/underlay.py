"""A picture of a floor's plan, to be shown under the live map."""

import io
import threading
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field, ValidationInfo

from crowdtwin.errors import InputError, first_line
from crowdtwin.site.section import Section, beside
from crowdtwin.text import read_bytes

MAX_BYTES = 50_000_000
MAX_PIXELS = 80_000_000
LONGEST_SIDE = 3000
"""Pixels of the picture that a browser gets."""

_PDFIUM = threading.Lock()
"""That library is not safe for threads."""


def _found(file: Path, info: ValidationInfo) -> Path:
    path = beside(info, str(file))
    if not path.is_file():
        raise ValueError("there is no such file. Its path starts at the site file.")
    return path


class Underlay(Section):
    """A plan to look at. People walk on the `floor`, whatever this shows."""

    file: Annotated[Path, AfterValidator(_found)]
    """A PNG, JPEG or PDF file."""

    page: int = Field(1, ge=1)
    """Of a PDF."""

    width: float = Field(gt=0, le=100_000)
    """Metres from the picture's left edge to its right."""

    corner: tuple[float, float] = (0.0, 0.0)
    """`[x, y]` of its bottom left corner."""

    def png(self) -> bytes:
        """See `plan_png`."""
        try:
            return plan_png(read_bytes(self.file, limit=MAX_BYTES), self.page)
        except InputError as error:
            raise InputError(error.problem, file=self.file) from None


def plan_png(content: bytes, page: int = 1) -> bytes:
    """A picture, or a page of a PDF, as an upright PNG on white."""
    import pypdfium2
    from PIL import Image, ImageOps

    try:
        if b"%PDF-" in content[:1024]:
            with _PDFIUM, pypdfium2.PdfDocument(content) as document:
                if not 1 <= page <= len(document):
                    raise InputError(f"this PDF has {len(document)} pages. Choose one of them.")
                sheet = document[page - 1]
                picture = sheet.render(scale=LONGEST_SIDE / max(sheet.get_size())).to_pil().copy()
        else:
            picture = Image.open(
                io.BytesIO(content), formats=("PNG", "JPEG", "WEBP", "TIFF", "BMP")
            )
            if picture.width * picture.height > MAX_PIXELS:
                raise InputError(f"this picture has over {MAX_PIXELS:,} pixels. Scale it down.")
            if picture.mode.startswith("I;16"):
                picture = picture.point(lambda value: value / 256)
            picture = ImageOps.exif_transpose(picture).convert("RGBA")
    except (OSError, SyntaxError, pypdfium2.PdfiumError, Image.DecompressionBombError) as error:
        why = "" if isinstance(error, Image.UnidentifiedImageError) else f" ({first_line(error)})"
        raise InputError(f"this cannot be read as a plan{why}. Give a PNG, JPEG or PDF.") from None
    picture.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
    paper, file = Image.new("RGBA", picture.size, "white"), io.BytesIO()
    Image.alpha_composite(paper, picture.convert("RGBA")).convert("RGB").save(file, "PNG")
    return file.getvalue()
