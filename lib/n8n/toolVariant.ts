import type { INode } from 'n8n-workflow';

/** Whether this is the tool that n8n makes of a node. An agent calls that several times in one run. */
export const isToolVariant = ({ type }: INode): boolean => type.endsWith('Tool');
