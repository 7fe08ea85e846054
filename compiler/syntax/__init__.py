"""Rule files to rule objects, and back.

rule_file                    a file of any format -> its rules
splitting                    text -> statements, as lists of words and brackets
trees, nodes                 statements -> trees, in which equal parts are one
lark_tables, lalr            the tables that Lark makes of a grammar, and the loop that runs them
leniency                     the slips that CG-3 reads past -> regular text
syntax_errors, diagnostics   what is wrong with a file, and where
parser, scope                trees -> rule objects, one statement at a time
memo, memory                 what has been worked out once: in this reading, and in the last
sets                         sets, with the tags of token_tags or of reading_tags
transformations              `A -> B IF ...`
chunk_patterns               regular expressions over tokens
grammar                      Constraint Grammar's headings, settings, anchors and blocks
constraints, contexts        its rules, and their contextual tests
brill                        Brill's own file formats
cg3_binary                   CG-3's compiled grammars -> text
printer                      rule objects -> text
"""
