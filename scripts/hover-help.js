// What an editor must be able to show of the public API.
import ts from 'typescript';

const docsOf = (node) => ts.getJSDocCommentsAndTags(node).filter(ts.isJSDoc);
const hasText = (node) => docsOf(node).some(({ comment }) => comment);
const hasTag = (node, name) => ts.getJSDocTags(node).some(({ tagName }) => tagName.text === name);

/** Returns a sentence for each thing that the declarations of one name lack. */
export function missingHelp(name, declarations, isExported) {
  const missing = [];
  for (const node of declarations) {
    if (isExported && !hasText(node)) missing.push(`${name} has no doc comment.`);
    if (ts.isFunctionDeclaration(node) && !hasTag(node, 'example')) missing.push(`${name}() has no @example.`);

    const isOptions = /(Options|Settings|Limits)$/.test(name);
    for (const field of node.members ?? []) {
      if (!field.name || !ts.isIdentifier(field.name)) continue;
      const label = `${name}.${field.name.text}`;
      if (!hasText(field)) missing.push(`${label} has no doc comment.`);
      if (isOptions && field.questionToken && !hasTag(field, 'default')) missing.push(`${label} has no @default.`);
    }
  }
  return missing;
}
