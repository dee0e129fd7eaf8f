"""Which end of an animal is its front: a vote among cues, of which none holds for all rigs."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..geometry.rotations import normalized
from .kinematics import carry, to_world
from .limbs import Pair
from .model import Body, Motion, Skin
from .symmetry import named_left, named_opposites
from .tree import Tree
from .weights import bone_weights


@dataclass(frozen=True)
class Votes:
    """The most that each cue can add to the vote, and what the sum must reach."""

    end_name: float = 2.5  # a bone named head or neck; as much again for one named tail
    leg_name: float = 1.5  # one pair of legs is named front
    side_name: float = 1.0  # artists often name the sides as seen from the front
    fork: float = 1.0  # ears and jaws branch, a tail is plain
    raised_end: float = 0.5
    detail: float = 0.75  # a face takes more vertices than a tail
    growth: float = 1.25  # most rigs grow from the hips
    toes: float = 1.5
    knees: float = 1.5  # those of a biped point forward
    gait: float = 4.0  # the way in which the rig's own walks and runs go
    certain: float = 4.0  # from here on the rig's actions cannot change the outcome, so they are not read
    doubtful: float = 1.5  # below this the user is told


VOTES = Votes()
_HEAD_WORDS = ("head", "skull", "neck", "jaw", "nose", "beak")
_FRONT_WORDS = ("front", "fore", "f", "fl", "fr", "lf", "rf")


@dataclass(frozen=True)
class FacingTuning:
    """How the cues are measured. `Votes` weighs them."""

    tie: float = 0.01  # votes for Blender's -Y, which decide only where no cue does
    least_travel: float = 0.75  # leg lengths: an action that goes further shows its direction by that alone
    fidget: float = 0.01  # square leg lengths that a foot must circle, so that an idle says nothing
    upright_spine: float = 0.6  # length over height, below which a spine has no front end
    paired_weight: float = 3.0  # of a bone in or above a limb, against 1, in telling the trunk from the tail
    toe_gain: float = 4.0  # votes in full from 15 degrees of forward tilt
    knee_gain: float = 3.0  # votes in full from 20 degrees of bend
    long_bone: float = 0.2  # of the leg: shorter bones make no knee
    person_depth: float = (
        0.4  # sizes from back to front: the knees of a deeper biped, such as a bird, may be its ankles
    )


TUNING = FacingTuning()


def facing_vote(tree: Tree, skin: Skin | None, central: Array, legs: list[Pair], along: Array, up: Array) -> float:
    """Above 0 if the animal faces `along` (3,), below if it faces away. `central` (B,) bones lie on the mid-plane."""
    opposites, left = named_opposites(tree.names), np.cross(up, along)
    sides = [
        (tree.heads[bone] - tree.heads[other]) @ left
        for bone, other in enumerate(opposites)
        if other != bone and named_left(tree.names[bone], tree.names[other])
    ]
    vote = _spine_vote(tree, skin, central, legs, along, up) + _leg_vote(tree, legs, along)
    return float(vote + VOTES.side_name * np.sign(sum(sides)) - TUNING.tie * along[1])


def body_vote(body: Body) -> float:
    """The vote for the body's own `forward`."""
    anatomy, tree = body.anatomy, Tree(body.skeleton)
    central = ~((anatomy.mirror != np.arange(len(anatomy.mirror))) @ tree.inside)
    legs = [(list(a.bones), list(b.bones)) for a, b in zip(anatomy.legs[::2], anatomy.legs[1::2], strict=False)]
    return facing_vote(tree, body.skin, central, legs, anatomy.forward, anatomy.up)


def gait_direction(body: Body, motion: Motion) -> float:
    """From 1 for a gait that goes the way the body faces to -1 for one that goes backward, on the spot or not.

    A foot swings forward while it is high and pushes back while it is low.
    """
    anatomy, legs = body.anatomy, body.anatomy.legs
    if not legs or len(motion) < 4:
        return 0.0
    turns, heads = to_world(motion)
    tips = np.array([leg.tip for leg in legs])
    feet = carry(body.skeleton, turns, heads, np.array([leg.bones[-1] for leg in legs]), tips)
    hips = heads[:, [leg.bones[leg.swing] for leg in legs]]
    leg_length = np.linalg.norm(hips - feet, axis=-1).mean()
    ahead = carry(
        body.skeleton, turns, heads, np.array([anatomy.root]), body.skeleton.heads[anatomy.root] + [anatomy.forward]
    )
    forward = normalized(ahead - heads[:, [anatomy.root]])
    travel = np.sum(np.diff(hips, axis=0) * forward[1:], axis=(0, 2)).mean() / leg_length
    if abs(travel) > TUNING.least_travel:
        return float(np.sign(travel))
    steps, heights = np.diff(np.sum((feet - hips) * forward, axis=-1), axis=0), feet @ anatomy.up
    lifts = (heights[1:] + heights[:-1]) / 2 - heights.mean(axis=0)
    scale = np.abs(lifts * steps).sum() + TUNING.fidget * leg_length**2 * len(legs)
    return float(np.clip(2 * np.sum(lifts * steps) / scale, -1, 1))


def _spine_vote(tree: Tree, skin: Skin | None, central: Array, legs: list[Pair], along: Array, up: Array) -> float:
    hub = tree.common_ancestor([chain[0] for pair in legs for chain in pair]) if legs else tree.roots[0]
    body = tree.inside[hub] if hub >= 0 else np.ones(len(central), bool)
    hips = np.mean([tree.heads[pair[side][0]] for pair in legs for side in (0, 1)] or tree.heads, axis=0)
    places, spine = (tree.tails - hips) @ along, np.flatnonzero(central & body)
    if not len(spine) or np.ptp(places[spine]) <= TUNING.upright_spine * np.ptp(tree.tails[spine] @ up):
        return 0.0  # an upright spine has no front end
    quarter = np.ptp(places[spine]) / 4
    front, back = places > places[spine].max() - quarter, places < places[spine].min() + quarter
    bears_legs: Array = np.count_nonzero(tree.inside[:, [pair[0][0] for pair in legs]], axis=1) > 0
    forks = np.array([len(children) > 1 for children in tree.children]) & central & ~bears_legs
    vote = VOTES.fork * (int(forks[front].any()) - int(forks[back].any()))
    vote += VOTES.raised_end * np.sign((tree.heads[front] @ up).max() - (tree.heads[back] @ up).max())
    if skin is not None:
        weights = bone_weights(skin, len(central))
        vote += VOTES.detail * np.sign(weights[front].sum() - weights[back].sum())
    if hub >= 0 and (branches := [child for child in tree.children[hub] if central[child]]):
        # A tail may have more bones than the trunk, but it has no limbs.
        trunk = max(branches, key=lambda child: tree.inside[child] @ np.where(central, 1, TUNING.paired_weight))
        growth = (tree.tails[tree.below(trunk)].mean(axis=0) - tree.heads[hub]) @ along
        if len(legs) > 1 and not bears_legs[branches].any():
            # All legs hang from one bone. If it starts at one pair of them, it leads to the other.
            sockets = (tree.heads[[pair[0][0] for pair in legs]] - tree.heads[hub]) @ along
            growth = sockets.mean() if abs(sockets.mean()) > np.ptp(sockets) / 4 else growth
        vote += VOTES.growth * np.sign(growth)
    for words, sign in ((_HEAD_WORDS, 1), (("tail",), -1)):
        if named := [bone for bone in spine if tree.named(bone, *words)]:
            vote += VOTES.end_name * sign * np.sign(places[named].mean())
    return float(vote)


def _leg_vote(tree: Tree, legs: list[Pair], along: Array) -> float:
    chains = [chain for pair in legs for chain in pair]
    if not chains:
        return 0.0
    # The last two bones, but never the thigh: how a whole leg leans says nothing.
    toes = [normalized(tree.tails[chain[-1]] - tree.heads[chain[-2 if chain[2:] else -1]]) @ along for chain in chains]
    vote = VOTES.toes * np.clip(TUNING.toe_gain * np.mean(toes), -1, 1)
    if len(legs) == 1:
        return float(vote + VOTES.knees * np.mean([_knee_side(tree, chain, along) for chain in chains]))
    named = np.array([any(tree.named(bone, *_FRONT_WORDS) for bone in chain) for chain in chains])
    places = tree.heads[[chain[0] for chain in chains]] @ along
    if named.any() and not named.all():
        vote += VOTES.leg_name * np.sign(places[named].mean() - places[~named].mean())
    return float(vote)


def _knee_side(tree: Tree, chain: list[int], along: Array) -> float:
    """From 1 to -1: how far the joint between a leg's first two long bones points `along`. Birds may lack a thigh."""
    lengths = tree.chain_lengths(chain)
    long = np.flatnonzero(lengths > TUNING.long_bone * lengths.sum())
    segments = normalized(np.diff(np.vstack([tree.heads[chain], tree.tails[chain[-1]]]), axis=0))
    spine_upright = np.ptp(tree.heads @ along) < TUNING.person_depth * tree.size
    return (
        float(np.clip(TUNING.knee_gain * (segments[long[0]] - segments[long[1]]) @ along, -1, 1)) * spine_upright
        if len(long) > 1
        else 0.0
    )
