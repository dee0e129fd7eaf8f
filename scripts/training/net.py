"""The part network: a small U-Net, its losses, and its export."""

import copy
import io

import torch
from torch import nn
from torch.nn import functional

from footfall.engine.synthetic.pictures.figure import Region
from footfall.engine.vision.landmarks import ABSENT, CELL, INPUTS, LANDMARKS, LEGS

WIDTHS = (16, 32, 64, 96, 128)  # at a half, a quarter ... a thirty-second of the picture
POINTS, MASKS, REGIONS = len(LANDMARKS), 8, len(Region) + 1
SIGMA = 0.7  # of a landmark's target, in cells
LANDMARK_WEIGHTS = torch.tensor([2.0] * 4 + [1.0] * 4 + [0.5] * 4 + [0.6, 0.6, 0.5, 0.7, 0.3, 0.2])


def layer(inputs, outputs, stride=1, size=3):
    convolution = nn.Conv2d(inputs, outputs, size, stride, (size - 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Residual(nn.Sequential):
    def __init__(self, width):
        super().__init__(layer(width, width), layer(width, width))

    def forward(self, values):
        return values + super().forward(values)


class PartNet(nn.Module):
    """Gives, at a quarter of the size: a heat map for each landmark, the animal's mask and other creatures' as 2 x 2
    cells each, and the body regions, which only help it to learn.
    """

    def __init__(self):
        super().__init__()
        stem, *widths = WIDTHS
        first = nn.Sequential(layer(INPUTS, stem, 2, 4), layer(stem, widths[0], 2, 4), layer(widths[0], widths[0]))
        pairs = list(zip(widths, widths[1:], strict=False))
        self.down = nn.ModuleList([first, *(nn.Sequential(layer(a, b, 2), Residual(b)) for a, b in pairs)])
        self.narrow = nn.ModuleList(layer(b, a, size=1) for a, b in pairs)
        self.up = nn.ModuleList(layer(a, a) for a, _ in pairs)
        self.head = nn.Sequential(layer(widths[0], 48, size=1), nn.Conv2d(48, POINTS + MASKS + REGIONS, 1))

    def forward(self, values):
        skips = []
        for stage in self.down:
            values = stage(values)
            skips.append(values)
        for level in reversed(range(len(self.up))):
            values = self.up[level](skips[level] + functional.interpolate(self.narrow[level](values), scale_factor=2.0))
        return self.head(values)


def losses(output, landmarks, labels):
    """By name. `landmarks` (B, K, 2) are pixels or NaN; `labels` (B, H / 2, W / 2, 3) are two masks and the region."""
    heat, masks, regions = output.float().contiguous().split([POINTS, MASKS, REGIONS], dim=1)
    height, width = heat.shape[2:]
    cells = (landmarks + 0.5) / CELL - 0.5
    present = ((cells > -0.5) & (cells < torch.tensor([width, height]) - 0.5)).all(-1)
    across, down = (
        torch.softmax(-0.5 * ((torch.arange(side) - cells.nan_to_num()[..., axis, None]) / SIGMA) ** 2, -1)
        for axis, side in enumerate((width, height))
    )
    total = torch.logaddexp(heat.flatten(2).logsumexp(-1), torch.tensor(ABSENT))
    at_target = ((heat * across[:, :, None]).sum(-1) * down).sum(-1)
    points = ((total - torch.where(present, at_target, ABSENT)) * LANDMARK_WEIGHTS).mean() / LANDMARK_WEIGHTS.mean()
    truth = labels[..., :2].permute(0, 3, 1, 2) / 255
    mask = functional.binary_cross_entropy_with_logits(functional.pixel_shuffle(masks, 2), truth)
    weights = torch.tensor([1.0] + [3.0] * len(LEGS) + [1.0] * (REGIONS - 1 - len(LEGS)))
    region = functional.cross_entropy(regions, labels[:, ::2, ::2, 2].long(), weights)
    # Near against far on every pixel of a leg: among all the rest it is the last thing to be learnt.
    truth = labels[:, ::2, ::2, 2].long() - 1
    odds = torch.where(truth < 2, regions[:, 1] - regions[:, 2], regions[:, 3] - regions[:, 4]) * (1 - 2 * (truth % 2))
    on_leg = (truth >= 0) & (truth < len(LEGS)) & present.any(-1)[:, None, None]
    sides = (functional.softplus(-odds) * on_leg).sum() / on_leg.sum().clamp(min=1)
    return {"points": points, "mask": 6 * mask, "regions": 2 * region, "sides": 2 * sides}


def to_onnx(net):
    """The file's bytes, for pictures of any size that 32 divides, without the regions."""
    net = copy.deepcopy(net).eval().to(memory_format=torch.contiguous_format)
    last, kept = net.head[-1], POINTS + MASKS
    last.weight, last.bias = nn.Parameter(last.weight[:kept].clone()), nn.Parameter(last.bias[:kept].clone())
    file = io.BytesIO()
    free = {name: {0: "pictures", 2: f"{name}_rows", 3: f"{name}_columns"} for name in ("input", "output")}
    names = {"input_names": ["input"], "output_names": ["output"], "dynamic_axes": free}
    torch.onnx.export(net, torch.zeros(1, INPUTS, 128, 160), file, opset_version=13, dynamo=False, **names)
    return file.getvalue()
