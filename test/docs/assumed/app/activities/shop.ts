import type { Step } from 'outlast';

export declare const reserve: Step<string, void>;
export declare const release: Step<string, void>;
export declare const charge: Step<number, string>;
