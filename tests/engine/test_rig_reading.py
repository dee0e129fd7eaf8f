from dataclasses import replace

import numpy as np
import pytest
from built_bodies import chain, person, read, skeleton_of, with_bones

from footfall.engine.geometry import rotations
from footfall.engine.rig.anatomy import find_body
from footfall.engine.rig.armature import apply, compose
from footfall.engine.rig.description import describe
from footfall.engine.rig.doubts import find_doubts
from footfall.engine.rig.facing import VOTES, body_vote, gait_direction
from footfall.engine.rig.kinematics import deform, from_world, rest_motion, sample, tails_of, to_world
from footfall.engine.rig.mocap_rest import over_standing_rest
from footfall.engine.rig.names import name_words
from footfall.engine.rig.standing import is_torn, stand_up
from footfall.engine.rig.structure import extract_skeleton
from footfall.engine.synthetic.animals import gait_motion, make_animal


def parts(body, names=None):
    """The anatomy by the bones' first names, without directions."""
    found, first = describe(body), (names or {}).get
    chains = [found["torso"] + found["neck"], [found["head"]], found["tail"]]
    chains += [
        [limb["kind"], limb["side"], *limb["girdle"], "|", *limb["bones"], "|", *limb["foot"]]
        for limb in found["limbs"]
    ]
    return [[first(name, name) for name in names] for names in chains]


def far_root(body, skeleton, skin, random):
    place = (
        skeleton.heads[0] + rotations.normalized(random.normal(size=3)) * random.uniform(3, 50) * body.anatomy.height
    )
    return with_bones(skeleton, skin, chain(["origin", "reference"], "", [place, place + 0.1, place + 0.2]), first=True)


def stray_bones(body, skeleton, skin, random):
    places = rotations.normalized(random.normal(size=(3, 3))) * 6 * body.anatomy.height
    return with_bones(skeleton, skin, [(f"stray{at}", "", place, place + 0.1) for at, place in enumerate(places)])


def doubles(body, skeleton, skin, random):
    own, bones = body.skeleton, []
    for leg in body.anatomy.legs:
        for kind in ("IK", "FK"):
            joints = [*own.heads[list(leg.bones)], own.tails[leg.bones[-1]]]
            bones += chain(
                [f"{kind}_{own.names[bone]}" for bone in leg.bones], own.names[own.parents[leg.bones[0]]], joints
            )
    return with_bones(skeleton, skin, bones)


def unparented(body, skeleton, skin, random):
    starts = [body.anatomy.tail[0], *(limb.bones[0] for limb in body.anatomy.limbs)]
    starts = starts[:1] if random.random() < 0.3 else starts
    loose = np.isin(skeleton.names, [body.skeleton.names[bone] for bone in starts])
    return replace(skeleton, parents=np.where(loose, -1, skeleton.parents)), skin


@pytest.mark.parametrize("kind", ["quadruped", "bird"])
def test_the_anatomy_survives_what_other_authors_do_to_a_rig(kind):
    made, random = make_animal(kind), np.random.default_rng(3)
    wanted = parts(read(made.skeleton, made.skin))
    for trial in range(16):
        skeleton, skin = made.skeleton, made.skin
        for bit, change in enumerate((unparented, doubles, far_root, stray_bones)):
            if trial >> bit & 1:
                skeleton, skin = change(made, skeleton, skin, random)
        turn, scale = rotations.about("z", random.uniform(-3, 3)), 10 ** random.uniform(-2, 2)
        heads, tails, vertices = (
            rotations.rotate(turn, each + 1) * scale for each in (skeleton.heads, skeleton.tails, skin.vertices)
        )
        names = {
            f"b{number}": name for number, name in zip(random.permutation(len(heads)), skeleton.names, strict=True)
        }
        found = read(replace(skeleton, names=tuple(names), heads=heads, tails=tails), replace(skin, vertices=vertices))
        assert parts(found, names) == wanted, trial
        assert found.anatomy.forward @ rotations.rotate(turn, made.anatomy.forward) > 0.999
        assert found.anatomy.height == pytest.approx(made.anatomy.height * scale, rel=0.02)


def starts_of(body):
    """The first bones of the neck, the tail and each pair of limbs."""
    anatomy = body.anatomy
    pairs = [[a.bones[0], b.bones[0]] for a, b in zip(anatomy.limbs[::2], anatomy.limbs[1::2], strict=True)]
    return [[anatomy.neck[0]], [anatomy.tail[0]], *pairs]


def on_ground_root(body, starts, parent):
    """The body on a root bone without skin, with the bones `starts` hanging from `parent` instead of the spine."""
    skeleton, skin = with_bones(body.skeleton, body.skin, [("ground", "", (0, 0, 0), (0, 0.3, 0))], first=True)
    parents = skeleton.parents.copy()
    parents[np.array(starts) + 1] = parent
    return replace(skeleton, parents=parents), skin


@pytest.mark.parametrize("parent", [-1, 0, 1], ids=["nothing", "the root", "the hips"])
@pytest.mark.parametrize("guessed_tails", [False, True])
@pytest.mark.parametrize("kind", ["quadruped", "bird"])
def test_neck_tail_and_limbs_are_joined_to_the_spine_whatever_they_hang_from(kind, guessed_tails, parent):
    made = make_animal(kind)
    if guessed_tails:
        made = replace(made, skeleton=replace(made.skeleton, tails=made.skeleton.heads + (0, 0, 0.01)))
    body = read(made.skeleton, made.skin)
    groups = starts_of(body)
    for choice in range(1, 2 ** len(groups)):
        starts = [bone for bit, group in enumerate(groups) if choice >> bit & 1 for bone in group]
        assert parts(read(*on_ground_root(body, starts, parent))) == parts(body), choice


def test_a_branch_that_is_locked_in_place_keeps_its_parent():
    body = make_animal("quadruped")
    skeleton, skin = on_ground_root(body, body.anatomy.neck[:1], 0)
    neck = body.skeleton.names[body.anatomy.neck[0]]
    for fixed in ((), (neck,)):
        found = extract_skeleton(skeleton, np.ones(len(skeleton.names), bool), skin, fixed)[0]
        assert (found.names[found.parents[found.names.index(neck)]] == "ground") == bool(fixed)


def test_hips_and_shoulders_are_not_taken_for_a_face():
    """A short tail ends the spine near the hips, whose fork is no sign of a head."""
    legs = [(f"{x}{y}", top, (x, y, 1), (x, y, 0)) for x in (-0.2, 0.2) for y, top in ((-0.5, "b"), (0.5, "a"))]
    spine = chain(["a", "b", "c"], "", [(0, 0.6, 1), (0, 0.5, 1), (0, -0.5, 1), (0, -1.5, 1)])
    assert read(skeleton_of(spine + legs)).anatomy.forward[1] == -1
    assert body_vote(read(skeleton_of(spine + legs))) >= VOTES.growth


def test_a_long_tail_is_not_taken_for_the_trunk_where_all_legs_hang_from_the_hips():
    skeleton = cat()
    front = [skeleton.names.index(f"-0.13{x}a") for x in (-0.06, 0.06)]
    parents = skeleton.parents.copy()
    parents[front] = 0
    assert find_body(replace(skeleton, parents=parents)).anatomy.forward[1] == -1


def test_words_are_found_where_they_run_together_but_not_inside_others():
    words = name_words(
        ["cathead", "cattail.01", "catfrontlegleft", "catearleft", "catforearm", "catdetail", "catspear"]
    )
    assert "head" in words[0] and "tail" in words[1] and {"front", "leg", "left"} <= set(words[2]) and "ear" in words[3]
    assert not {"ear", "tail"} & {*words[4], *words[5], *words[6]}
    assert "head" in name_words(["Kopf", "Schwanz"])[0]


def cat(prefix=""):
    """Alike at both ends but for a long raised tail, facing -Y."""
    bones = chain([f"{prefix}pelvis", f"{prefix}torso"], "", [(0, 0.15, 0.3), (0, 0, 0.3), (0, -0.2, 0.3)])
    bones += [(f"{prefix}head" if prefix else "b", f"{prefix}torso", (0, -0.2, 0.3), (0, -0.4, 0.3))]
    tail = [(0, 0.18 + 0.05 * at, 0.3 + 0.01 * at**2) for at in range(7)]
    bones += chain([f"{prefix}{'tail' if prefix else 'c'}{at}" for at in range(6)], f"{prefix}pelvis", tail)
    for x in (-0.06, 0.06):
        for parent, y in (("torso", -0.13), ("pelvis", 0.13)):
            bones += chain([f"{y}{x}a", f"{y}{x}b"], prefix + parent, [(x, y, 0.25), (x, y + 0.01, 0.12), (x, y, 0)])
    return skeleton_of(bones)


def test_names_tell_the_head_and_without_them_the_doubt_is_told():
    named, blind = read(cat("dog")), read(cat())
    assert describe(named)["head"] == "doghead" and not find_doubts(named, body_vote(named))
    assert describe(blind)["head"] == "b"
    legs = [(f"{x}{y}", "slab", (x, y, 1), (x, y, 0)) for x in (-0.2, 0.2) for y in (-0.5, 0.5)]
    table = read(skeleton_of([("slab", "", (0, 0, 1), (0, 0, 1.2)), *legs]))
    assert "which end is its head" in find_doubts(table, body_vote(table))[0]


@pytest.mark.parametrize("gait", ["walk", "trot", "gallop"])
def test_a_gait_on_the_spot_shows_which_way_it_goes(gait):
    body = make_animal("quadruped")
    motion = gait_motion(make_animal("quadruped"), gait, np.linspace(0, 1, 25), 24.0)
    assert gait_direction(body, motion) > 0.8
    assert gait_direction(body, sample(motion, np.arange(25)[::-1])) < -0.8
    assert gait_direction(body, rest_motion(body.skeleton, 25)) == 0


@pytest.mark.parametrize("named", [True, False])
def test_long_arms_on_short_legs_are_arms(named):
    skeleton = person(legs=0.4, arms=0.75)
    skeleton = skeleton if named else replace(skeleton, names=tuple(map(str, range(len(skeleton.names)))))
    assert [limb.kind for limb in read(skeleton).anatomy.limbs] == ["leg", "leg", "arm", "arm"]


def posed(body, motion):
    turns, heads = to_world(motion)
    skeleton = replace(body.skeleton, heads=heads[0], tails=tails_of(body.skeleton, turns, heads)[0])
    return find_body(skeleton, body.skin and replace(body.skin, vertices=deform(body.skin, motion)[0]))


@pytest.mark.parametrize("rotvec", [(0.3, 0, 0), (-0.7, 0, 0), (0.6, 0.3, 0.2), (0, 0.4, 0)])
@pytest.mark.parametrize("biped", [False, True])
def test_a_tilted_rest_is_stood_up(rotvec, biped):
    body = read(person()) if biped else make_animal("quadruped")
    tilt = rest_motion(body.skeleton)
    tilt.rotations[:, 0] = rotations.from_rotvec(np.array(rotvec))
    tilted = posed(body, tilt)
    assert find_doubts(tilted, None)
    stood = stand_up(tilted, (), np.eye(3))
    shape, wanted = (each.skeleton.heads - each.skeleton.heads[0] for each in (stood, body))
    assert np.abs(shape - wanted).max() < 0.02 * body.anatomy.height and not find_doubts(stood, None)
    assert np.allclose(apply(stood.from_bind, tilted.skeleton.heads), stood.skeleton.heads)


def test_a_foot_that_is_in_no_leg_is_named():
    body = make_animal("quadruped")
    hind = replace(body, anatomy=replace(body.anatomy, limbs=body.anatomy.limbs[2:]))
    assert "front_hoof" in find_doubts(hind, None)[-1] and not find_doubts(body, None)


def test_a_tilted_bird_is_stood_up_as_its_action_shows_it():
    body, tilt = make_animal("bird"), rest_motion(make_animal("bird").skeleton, 2)
    tilt.rotations[:, 0] = rotations.about("x", 0.5)
    tilted = posed(body, tilt)
    idle = replace(tilt, skeleton=tilted.skeleton, rotations=rotations.inverse(tilt.rotations))
    stood = stand_up(tilted, [idle])
    assert np.allclose(
        stood.skeleton.heads - stood.skeleton.heads[0], body.skeleton.heads - body.skeleton.heads[0], atol=1e-6
    )


def test_a_rest_in_mid_stride_is_evened_out_and_one_that_stands_is_kept():
    body = make_animal("quadruped")
    assert stand_up(body) is body
    striding = posed(body, gait_motion(make_animal("quadruped"), "trot", np.array([0.0]), 24.0))
    assert find_doubts(striding, None) and not find_doubts(stood := stand_up(striding), None)
    assert np.ptp([leg.tip[2] for leg in stood.anatomy.legs]) < 0.05 * body.anatomy.height


def test_a_torn_skin_is_told_from_a_posed_one():
    body = make_animal("quadruped")
    turns, heads = (each[0] for each in to_world(gait_motion(body, "gallop", np.array([0.3]), 24.0)))
    assert not is_torn(
        body.skin, compose(rotations.to_matrix(turns), heads - rotations.rotate(turns, body.skeleton.heads))
    )
    apart = np.random.default_rng(0).normal(size=heads.shape)
    torn = body.skin.vertices + np.sum(apart[body.skin.bones] * body.skin.weights[..., None], axis=1)
    assert is_torn(replace(body.skin, vertices=torn), compose(np.eye(3), -apart))


@pytest.mark.parametrize("seed", range(6))
def test_mocap_with_a_folded_zero_pose_and_a_root_left_behind(seed):
    """A person runs, leaning and with arms held any way, forward or backward. At zero every bone lies along X."""
    random, standing = np.random.default_rng(seed), person()
    skeleton, _ = with_bones(standing, None, [("Reference", "", (0, 0, 0), (0, 0, 0.9))], first=True)
    motion, phase, at = rest_motion(skeleton, 40), np.linspace(0, 4 * np.pi, 40), skeleton.names.index
    motion.rotations[:, at("Spine")] = rotations.about("x", 0.6)
    for side, sign in (("L", 1), ("R", -1)):
        motion.rotations[:, at(f"Thigh_{side}")] = rotations.about("x", -0.3 + 0.6 * sign * np.sin(phase))
        motion.rotations[:, at(f"Shin_{side}")] = rotations.about("x", 0.7 + 0.6 * sign * np.cos(phase))
        for bone in ("Arm", "Forearm"):
            motion.rotations[:, at(f"{bone}_{side}")] = rotations.from_rotvec(0.6 * random.normal(size=3))
    motion.offsets[:, 1] = (3, 2, 0) + np.outer(phase, (0, 0.5 if seed % 2 else -0.5, 0))
    motion.rotations[:, 0] = rotations.about("z", random.uniform(-3, 3))
    turns, heads = to_world(motion)
    folds = rotations.between(skeleton.tails - skeleton.heads, np.array([1.0, 0, 0]))
    folds[0] = rotations.IDENTITY
    folding = replace(
        rest_motion(skeleton), rotations=from_world(skeleton, 1, folds[None], skeleton.heads[None]).rotations
    )
    zero = to_world(folding)
    folded = replace(skeleton, heads=zero[1][0], tails=tails_of(skeleton, *zero)[0])

    result = over_standing_rest(from_world(folded, 30, rotations.multiply(turns, rotations.inverse(folds)), heads))
    body = find_body(result.skeleton)
    assert parts(body) == parts(read(standing))
    assert body.anatomy.height == pytest.approx(1.7, rel=0.05)
    assert np.allclose(to_world(result)[1][:, 1:], heads[:, 1:])
    assert np.allclose(to_world(result)[1][:, 0, :2], heads[:, 1, :2])
