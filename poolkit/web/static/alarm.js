// The sound of a stop, for someone whose eyes are on the tubes. A scanner beeps high, so this is low.

let audio;

export function alarm() {
  audio ??= new AudioContext();
  const volume = new GainNode(audio, { gain: 0.25 });
  volume.connect(audio.destination);
  for (const start of [0, 0.25, 0.5]) {
    const tone = new OscillatorNode(audio, { type: "square", frequency: 220 });
    tone.connect(volume);
    tone.start(audio.currentTime + start);
    tone.stop(audio.currentTime + start + 0.17);
  }
}
