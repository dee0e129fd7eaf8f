"""Train the part network on generated pictures and write its weights.

    pip install -r scripts/training/requirements.txt
    python scripts/training/train.py

The run is seeded. Stop it at any time; the same command goes on from its last checkpoint.
"""

import argparse
import copy
import io
import time
from pathlib import Path

import cv2
import numpy as np
import torch
from net import PartNet, losses, to_onnx

from footfall.engine.core.files import write_bytes
from footfall.engine.synthetic.pictures import compose, scenery
from footfall.engine.synthetic.pictures.cast import random_cast
from footfall.engine.vision.part_network import network_input

ROOT = Path(__file__).resolve().parents[2]
BATCH = 32
# Drawing a cast costs as much as learning from three pictures, so each is used for several, over the next steps.
NEW_CASTS, KEPT_STEPS = 2, 1500
WARM_UP, CHECKPOINT = 100, 500
RATES = (0.004, 0.002)  # Muon for the convolutions, AdamW for the rest


class Pictures:
    """Batches that depend on the seed and the step alone."""

    def __init__(self, seed):
        self.seed, self.casts, self.backgrounds = seed, {}, {}

    def batch(self, step):
        rng = np.random.default_rng([self.seed, step])
        newest = step + 100
        self.backgrounds.pop(newest - KEPT_STEPS - 1, None)
        for slot in range(NEW_CASTS):
            self.casts.pop((newest - KEPT_STEPS - 1) * NEW_CASTS + slot, None)
        inputs, landmarks, labels = [], [], []
        for cast, scene in rng.integers(max(0, newest - KEPT_STEPS), newest, (BATCH, 2)).tolist():
            cast = cast * NEW_CASTS + int(rng.integers(NEW_CASTS))
            if cast not in self.casts:
                self.casts[cast] = random_cast(self.seed << 32 | cast)
            if scene not in self.backgrounds:
                chance = np.random.default_rng([self.seed, scene, 1])
                self.backgrounds[scene] = scenery.background(chance, compose.BACKGROUND)
            picture = compose.compose(self.casts[cast], self.backgrounds[scene], rng)
            inputs.append(network_input(picture.colours, picture.hint))
            landmarks.append(picture.landmarks)
            half = cv2.resize(picture.labels, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
            half[..., 2] = picture.labels[1::2, 1::2, 3]
            labels.append(half[..., :3])
        return (torch.from_numpy(np.array(values)) for values in (inputs, np.float32(landmarks), labels))


class Muon(torch.optim.Optimizer):
    """Momentum whose singular values are all brought near 1 (Jordan et al. 2024). PyTorch's own takes only matrices."""

    def __init__(self, parameters, precision):
        super().__init__(parameters, {"lr": 0.0})
        self.precision = precision

    @torch.no_grad()
    def step(self):
        for group in self.param_groups:
            for weight in group["params"]:
                momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight)).lerp_(weight.grad, 0.07)
                update = weight.grad.lerp(momentum, 0.93).permute(0, 2, 3, 1)
                flat = update.flatten(1).to(self.precision)
                flat = flat / (flat.norm() + 1e-7)
                for _ in range(4):
                    gram = flat @ flat.T
                    flat = 3.4445 * flat + (2.0315 * gram @ gram - 4.775 * gram) @ flat
                weight.mul_(1 - 0.05 * group["lr"])
                weight.add_(flat.view(update.shape).permute(0, 3, 1, 2), alpha=-group["lr"])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--steps", type=int, default=18500)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--checkpoint", type=Path, default=ROOT / "out" / "training" / "checkpoint.pt")
    parser.add_argument("--out", type=Path, default=ROOT / "engine" / "vision" / "parts.onnx")
    arguments = parser.parse_args()
    arguments.checkpoint.parent.mkdir(parents=True, exist_ok=True)
    torch.manual_seed(arguments.seed)
    torch.set_num_threads(arguments.threads)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    precision = torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32

    net = PartNet().to(memory_format=torch.channels_last)
    average = copy.deepcopy(net)
    inner = [weight for weight in net.parameters() if weight.ndim == 4][1:-1]
    rest = [weight for weight in net.parameters() if all(weight is not other for other in inner)]
    optimisers = [Muon(inner, precision), torch.optim.AdamW(rest, weight_decay=0, fused=True)]
    parts, first = [net, average, *optimisers], 0
    if arguments.checkpoint.exists():
        first, *states = torch.load(arguments.checkpoint, weights_only=True)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)

    pictures, seen, began = Pictures(arguments.seed), [], time.monotonic()
    for step in range(first, arguments.steps):
        inputs, landmarks, labels = pictures.batch(step)
        with torch.autocast("cpu", enabled=precision != torch.float32):
            output = net(inputs.permute(0, 3, 1, 2).to(precision).sub_(128).div_(64))
        terms = losses(output, landmarks, labels)
        sum(terms.values()).backward()
        pace = min((step + 1) / WARM_UP, 1, 0.02 + (1 - step / arguments.steps) / 0.6)
        for optimiser, rate in zip(optimisers, RATES, strict=True):
            optimiser.param_groups[0]["lr"] = rate * pace
            optimiser.step()
            optimiser.zero_grad()
        seen.append([term.item() for term in terms.values()])
        if step % 10 == 9:
            for mean, value in zip(average.state_dict().values(), net.state_dict().values(), strict=True):
                mean.lerp_(value, max(0.03, 50 / (step + 41))) if mean.is_floating_point() else mean.copy_(value)
        if (step + 1) % CHECKPOINT == 0 or step + 1 == arguments.steps:
            file = io.BytesIO()
            torch.save([step + 1, *(part.state_dict() for part in parts)], file)
            write_bytes(arguments.checkpoint, file.getvalue())
            write_bytes(arguments.out, to_onnx(average))
            report = ", ".join(f"{name} {value:.3f}" for name, value in zip(terms, np.mean(seen, axis=0), strict=True))
            rate = len(seen) * BATCH / (time.monotonic() - began)
            print(f"step {step + 1}: {report}; {rate:.0f} pictures a second", flush=True)
            seen, began = [], time.monotonic()


if __name__ == "__main__":
    main()
