// Validates a .glb, and plays it or an .fbx in three.js.
// Reads {file, plays: [{clips, phases}]} from stdin. The clips of a play are blended evenly, each at the same phase.
import { readFileSync } from "node:fs";
import validator from "gltf-validator";
import { AnimationMixer, LoopOnce, Texture, TextureLoader } from "three";
import { FBXLoader } from "three/addons/loaders/FBXLoader.js";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";

const { file, plays } = JSON.parse(readFileSync(0, "utf8"));
const bytes = new Uint8Array(readFileSync(file));
let errors = [], scene, animations;
if (file.endsWith(".glb")) {
  const report = await validator.validateBytes(bytes);
  errors = report.issues.messages.filter((message) => message.severity === 0);
  const loader = new GLTFLoader().register(() => ({ name: "no pictures", loadTexture: async () => new Texture() }));
  ({ scene, animations } = await loader.parseAsync(bytes.buffer, ""));
} else {
  globalThis.window = { URL }; // Node shows no pictures, and these two are all that the loader needs for them
  TextureLoader.prototype.load = () => new Texture();
  scene = new FBXLoader().parse(bytes.buffer, "");
  animations = scene.animations;
}

const nodes = [];
scene.traverse((node) => node.isMesh || nodes.push(node));
const played = plays.map(({ clips, phases }) => {
  const mixer = new AnimationMixer(scene);
  const actions = clips.map((name) => mixer.clipAction(animations.find((clip) => clip.name === name)));
  for (const action of actions) action.setLoop(LoopOnce).setEffectiveWeight(1 / clips.length).play();
  const poses = phases.map((phase) => {
    for (const action of actions) action.time = phase * action.getClip().duration;
    mixer.update(0);
    scene.updateMatrixWorld(true);
    return nodes.map((node) => node.matrixWorld.toArray());
  });
  mixer.stopAllAction();
  return poses;
});
const clips = Object.fromEntries(
  animations.map((clip) => [clip.name, [Math.min(...clip.tracks.map((track) => track.times[0])), clip.duration]]),
);
const names = nodes.map((node) => node.userData.name ?? node.userData.originalName ?? node.name);
scene.updateMatrixWorld(true);
const rest = nodes.map((node) => node.matrixWorld.toArray());
process.stdout.write(JSON.stringify({ errors, clips, names, rest, played }));
