/** From the effects `begin` and `end` of these runs' steps: who began, in order, and the most that ran at once. */
export function spansOf(site, ids: string[]) {
  const effects = site.allEffects().filter(({ run }) => ids.includes(run));
  const running = new Set();
  let most = 0;
  // The file is appended to, so its order is the order in which things happened.
  for (const { run, what } of effects) {
    if (what === 'begin') most = Math.max(most, running.add(run).size);
    if (what === 'end') running.delete(run);
  }
  return { most, order: [...new Set(effects.filter(({ what }) => what === 'begin').map(({ run }) => run))] };
}
