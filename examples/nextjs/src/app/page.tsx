import { ExportForm } from './export-form';

export default function Page() {
  return (
    <main>
      <h1>Export orders</h1>
      <p>Start an export, then kill -9 the process that it names. It continues where it was.</p>
      <ExportForm />
    </main>
  );
}
