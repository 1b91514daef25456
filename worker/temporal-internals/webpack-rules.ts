import type { WebpackConfiguration } from '../bundle/compilation.js';

type Rules = NonNullable<NonNullable<WebpackConfiguration['module']>['rules']>;

/**
 * Adjusts the two rules in the SDK's webpack configuration. The rule for `.ts` also gets `.cts` and `.mts`. The other
 * rule reads the source maps that JavaScript files come with, which is worth the time only for the app's own files.
 */
export function adaptStockRules(stock: WebpackConfiguration, withoutSourceMaps: (RegExp | string)[]): Rules {
  return (stock.module?.rules ?? []).map((rule) => {
    if (!rule || rule === '...') return rule;
    if (String(rule.test) === String(/\.ts$/)) return { ...rule, test: /\.[cm]?ts$/ };
    return { ...rule, exclude: withoutSourceMaps };
  });
}
