// For the benchmark, which is type-checked.
export function s3Environment(endpoint: string): Record<string, string>;
export function startS3(): Promise<{
  port: number;
  url: string;
  env: Record<string, string>;
  stop(): Promise<unknown>;
}>;
