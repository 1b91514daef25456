export declare function loadModel(): Promise<{ classify(text: string): Promise<string> }>;
