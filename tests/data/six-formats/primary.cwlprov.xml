<?xml version='1.0' encoding='ASCII'?>
<prov:document xmlns:wfprov="http://purl.org/wf4ever/wfprov#" xmlns:wfdesc="http://purl.org/wf4ever/wfdesc#" xmlns:cwlprov="https://w3id.org/cwl/prov#" xmlns:foaf="http://xmlns.com/foaf/0.1/" xmlns:schema="http://schema.org/" xmlns:orcid="https://orcid.org/" xmlns:id="urn:uuid:" xmlns:data="urn:hash::sha1:" xmlns:sha256="nih:sha-256;" xmlns:researchobject="arcp://uuid,0563a0e4-95ad-44f3-90fc-de0e84a1b1f4/" xmlns:metadata="arcp://uuid,0563a0e4-95ad-44f3-90fc-de0e84a1b1f4/metadata/" xmlns:provenance="arcp://uuid,0563a0e4-95ad-44f3-90fc-de0e84a1b1f4/metadata/provenance/" xmlns:wf="arcp://uuid,0563a0e4-95ad-44f3-90fc-de0e84a1b1f4/workflow/packed.cwl#" xmlns:input="arcp://uuid,0563a0e4-95ad-44f3-90fc-de0e84a1b1f4/workflow/primary-job.json#" xmlns:wf4ever="http://purl.org/wf4ever/wf4ever#" xmlns:prov="http://www.w3.org/ns/prov#" xmlns:xsd="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <prov:agent prov:id="id:e65e692b-5472-4ba8-96f3-4e641038213e"/>
  <prov:softwareAgent prov:id="id:0fa3058e-58fe-4137-b893-a5e11a4e5519">
    <prov:label>cwltool 3.3.20260925135507</prov:label>
    <prov:type xsi:type="xsd:QName">wfprov:WorkflowEngine</prov:type>
  </prov:softwareAgent>
  <prov:wasStartedBy>
    <prov:activity prov:ref="id:0fa3058e-58fe-4137-b893-a5e11a4e5519"/>
    <prov:starter prov:ref="id:e65e692b-5472-4ba8-96f3-4e641038213e"/>
    <prov:time>2026-12-21T09:57:47.531474</prov:time>
  </prov:wasStartedBy>
  <prov:activity prov:id="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4">
    <prov:startTime>2026-12-21T09:57:47.531541</prov:startTime>
    <prov:label>Run of workflow/packed.cwl#main</prov:label>
    <prov:type xsi:type="xsd:QName">wfprov:WorkflowRun</prov:type>
  </prov:activity>
  <prov:wasAssociatedWith>
    <prov:activity prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:agent prov:ref="id:0fa3058e-58fe-4137-b893-a5e11a4e5519"/>
    <prov:plan prov:ref="wf:main"/>
  </prov:wasAssociatedWith>
  <prov:wasStartedBy>
    <prov:activity prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:starter prov:ref="id:0fa3058e-58fe-4137-b893-a5e11a4e5519"/>
    <prov:time>2026-12-21T09:57:47.531644</prov:time>
  </prov:wasStartedBy>
  <prov:plan prov:id="wf:main">
    <prov:label>Prospective provenance</prov:label>
    <prov:type xsi:type="xsd:QName">wfdesc:Workflow</prov:type>
  </prov:plan>
  <prov:plan prov:id="wf:main/rank">
    <prov:type xsi:type="xsd:QName">wfdesc:Process</prov:type>
  </prov:plan>
  <prov:entity prov:id="wf:main">
    <prov:label>Prospective provenance</prov:label>
    <wfdesc:hasSubProcess xsi:type="xsd:QName">wf:main/rank</wfdesc:hasSubProcess>
  </prov:entity>
  <prov:plan prov:id="wf:main/count_exact">
    <prov:type xsi:type="xsd:QName">wfdesc:Process</prov:type>
  </prov:plan>
  <prov:entity prov:id="wf:main">
    <prov:label>Prospective provenance</prov:label>
    <wfdesc:hasSubProcess xsi:type="xsd:QName">wf:main/count_exact</wfdesc:hasSubProcess>
  </prov:entity>
  <prov:plan prov:id="wf:main/count_fuzzy">
    <prov:type xsi:type="xsd:QName">wfdesc:Process</prov:type>
  </prov:plan>
  <prov:entity prov:id="wf:main">
    <prov:label>Prospective provenance</prov:label>
    <wfdesc:hasSubProcess xsi:type="xsd:QName">wf:main/count_fuzzy</wfdesc:hasSubProcess>
  </prov:entity>
  <prov:plan prov:id="wf:main/trim">
    <prov:type xsi:type="xsd:QName">wfdesc:Process</prov:type>
  </prov:plan>
  <prov:entity prov:id="wf:main">
    <prov:label>Prospective provenance</prov:label>
    <wfdesc:hasSubProcess xsi:type="xsd:QName">wf:main/trim</wfdesc:hasSubProcess>
  </prov:entity>
  <prov:plan prov:id="wf:main/qc">
    <prov:type xsi:type="xsd:QName">wfdesc:Process</prov:type>
  </prov:plan>
  <prov:entity prov:id="wf:main">
    <prov:label>Prospective provenance</prov:label>
    <wfdesc:hasSubProcess xsi:type="xsd:QName">wf:main/qc</wfdesc:hasSubProcess>
  </prov:entity>
  <prov:plan prov:id="wf:main/screen">
    <prov:type xsi:type="xsd:QName">wfdesc:Process</prov:type>
  </prov:plan>
  <prov:entity prov:id="wf:main">
    <prov:label>Prospective provenance</prov:label>
    <wfdesc:hasSubProcess xsi:type="xsd:QName">wf:main/screen</wfdesc:hasSubProcess>
  </prov:entity>
  <prov:plan prov:id="wf:main/merge">
    <prov:type xsi:type="xsd:QName">wfdesc:Process</prov:type>
  </prov:plan>
  <prov:entity prov:id="wf:main">
    <prov:label>Prospective provenance</prov:label>
    <wfdesc:hasSubProcess xsi:type="xsd:QName">wf:main/merge</wfdesc:hasSubProcess>
  </prov:entity>
  <prov:entity prov:id="id:41cd66fd-a5fd-459f-bcd7-209207877341">
    <prov:value xsi:type="xsd:int">12</prov:value>
  </prov:entity>
  <prov:used>
    <prov:activity prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:entity prov:ref="id:41cd66fd-a5fd-459f-bcd7-209207877341"/>
    <prov:time>2026-12-21T09:57:47.571458</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/min_length</prov:role>
  </prov:used>
  <prov:entity prov:id="data:11a62fcbdeda16e2aa22ff8551fee9d3d66985bb">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:entity>
  <prov:entity prov:id="id:6830be6c-8e12-4b5a-881e-bc8b201c1d00">
    <prov:type xsi:type="xsd:QName">wf4ever:File</prov:type>
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
    <cwlprov:basename>adapters_v1.txt</cwlprov:basename>
    <cwlprov:nameext>.txt</cwlprov:nameext>
    <cwlprov:nameroot>adapters_v1</cwlprov:nameroot>
  </prov:entity>
  <prov:specializationOf>
    <prov:specificEntity prov:ref="id:6830be6c-8e12-4b5a-881e-bc8b201c1d00"/>
    <prov:generalEntity prov:ref="data:11a62fcbdeda16e2aa22ff8551fee9d3d66985bb"/>
  </prov:specializationOf>
  <prov:used>
    <prov:activity prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:entity prov:ref="id:6830be6c-8e12-4b5a-881e-bc8b201c1d00"/>
    <prov:time>2026-12-21T09:57:47.572147</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/reference</prov:role>
  </prov:used>
  <prov:entity prov:id="id:d0dcda70-bd6b-47a0-b7e7-853db3d9c1e7">
    <prov:value xsi:type="xsd:boolean">true</prov:value>
  </prov:entity>
  <prov:used>
    <prov:activity prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:entity prov:ref="id:d0dcda70-bd6b-47a0-b7e7-853db3d9c1e7"/>
    <prov:time>2026-12-21T09:57:47.572236</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/run_qc</prov:role>
  </prov:used>
  <prov:entity prov:id="data:e5972fa2023c7537dc99c2f11cd2306f74b40926">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:entity>
  <prov:entity prov:id="id:d767e37a-b2a3-482c-92d7-f4aca6ba2901">
    <prov:type xsi:type="xsd:QName">wf4ever:File</prov:type>
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
    <cwlprov:basename>sample01.txt</cwlprov:basename>
    <cwlprov:nameext>.txt</cwlprov:nameext>
    <cwlprov:nameroot>sample01</cwlprov:nameroot>
  </prov:entity>
  <prov:specializationOf>
    <prov:specificEntity prov:ref="id:d767e37a-b2a3-482c-92d7-f4aca6ba2901"/>
    <prov:generalEntity prov:ref="data:e5972fa2023c7537dc99c2f11cd2306f74b40926"/>
  </prov:specializationOf>
  <prov:entity prov:id="data:ea00abf38a7f526eb908c4771949a0277b99c275">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:entity>
  <prov:entity prov:id="id:29746819-94d6-47a8-b8c9-d0d204bc7258">
    <prov:type xsi:type="xsd:QName">wf4ever:File</prov:type>
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
    <cwlprov:basename>sample03.txt</cwlprov:basename>
    <cwlprov:nameext>.txt</cwlprov:nameext>
    <cwlprov:nameroot>sample03</cwlprov:nameroot>
  </prov:entity>
  <prov:specializationOf>
    <prov:specificEntity prov:ref="id:29746819-94d6-47a8-b8c9-d0d204bc7258"/>
    <prov:generalEntity prov:ref="data:ea00abf38a7f526eb908c4771949a0277b99c275"/>
  </prov:specializationOf>
  <prov:collection prov:id="id:8d6f3653-bf3d-41df-98b2-cc28ed32654a">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:collection>
  <prov:hadMember>
    <prov:collection prov:ref="id:8d6f3653-bf3d-41df-98b2-cc28ed32654a"/>
    <prov:entity prov:ref="id:d767e37a-b2a3-482c-92d7-f4aca6ba2901"/>
  </prov:hadMember>
  <prov:hadMember>
    <prov:collection prov:ref="id:8d6f3653-bf3d-41df-98b2-cc28ed32654a"/>
    <prov:entity prov:ref="id:29746819-94d6-47a8-b8c9-d0d204bc7258"/>
  </prov:hadMember>
  <prov:used>
    <prov:activity prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:entity prov:ref="id:8d6f3653-bf3d-41df-98b2-cc28ed32654a"/>
    <prov:time>2026-12-21T09:57:47.573301</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/samples</prov:role>
  </prov:used>
  <prov:entity prov:id="id:8fcfa68a-e148-4983-8780-6dea75a95078">
    <prov:value xsi:type="xsd:int">5</prov:value>
  </prov:entity>
  <prov:used>
    <prov:activity prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:entity prov:ref="id:8fcfa68a-e148-4983-8780-6dea75a95078"/>
    <prov:time>2026-12-21T09:57:47.573356</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/top</prov:role>
  </prov:used>
  <prov:entity prov:id="id:2dbd8678-9224-4d4b-b90e-d9d68681f3d3">
    <prov:value xsi:type="xsd:boolean">true</prov:value>
  </prov:entity>
  <prov:used>
    <prov:activity prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:entity prov:ref="id:2dbd8678-9224-4d4b-b90e-d9d68681f3d3"/>
    <prov:time>2026-12-21T09:57:47.573397</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/use_exact</prov:role>
  </prov:used>
  <prov:entity prov:id="id:a2959148-06e4-4acd-99ce-7363a3cabcf7">
    <prov:value xsi:type="xsd:boolean">false</prov:value>
  </prov:entity>
  <prov:used>
    <prov:activity prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:entity prov:ref="id:a2959148-06e4-4acd-99ce-7363a3cabcf7"/>
    <prov:time>2026-12-21T09:57:47.573429</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/use_fuzzy</prov:role>
  </prov:used>
  <prov:activity prov:id="id:28876253-1628-4b14-8135-a6c996e17a5c">
    <prov:label>Run of workflow/packed.cwl#main/trim</prov:label>
    <prov:type xsi:type="xsd:QName">wfprov:ProcessRun</prov:type>
  </prov:activity>
  <prov:wasAssociatedWith>
    <prov:activity prov:ref="id:28876253-1628-4b14-8135-a6c996e17a5c"/>
    <prov:agent prov:ref="id:0fa3058e-58fe-4137-b893-a5e11a4e5519"/>
    <prov:plan prov:ref="wf:main/trim"/>
  </prov:wasAssociatedWith>
  <prov:wasStartedBy>
    <prov:activity prov:ref="id:28876253-1628-4b14-8135-a6c996e17a5c"/>
    <prov:starter prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.576617</prov:time>
  </prov:wasStartedBy>
  <prov:entity prov:id="id:c138afd5-991b-4241-afc0-60ff096d89b5">
    <prov:value xsi:type="xsd:int">12</prov:value>
  </prov:entity>
  <prov:used>
    <prov:activity prov:ref="id:28876253-1628-4b14-8135-a6c996e17a5c"/>
    <prov:entity prov:ref="id:c138afd5-991b-4241-afc0-60ff096d89b5"/>
    <prov:time>2026-12-21T09:57:47.577265</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/trim/min_length</prov:role>
  </prov:used>
  <prov:entity prov:id="data:e5972fa2023c7537dc99c2f11cd2306f74b40926">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:entity>
  <prov:entity prov:id="id:e5028209-905f-4d14-89b7-98535fe9eeeb">
    <prov:type xsi:type="xsd:QName">wf4ever:File</prov:type>
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
    <cwlprov:basename>sample01.txt</cwlprov:basename>
    <cwlprov:nameext>.txt</cwlprov:nameext>
    <cwlprov:nameroot>sample01</cwlprov:nameroot>
  </prov:entity>
  <prov:specializationOf>
    <prov:specificEntity prov:ref="id:e5028209-905f-4d14-89b7-98535fe9eeeb"/>
    <prov:generalEntity prov:ref="data:e5972fa2023c7537dc99c2f11cd2306f74b40926"/>
  </prov:specializationOf>
  <prov:used>
    <prov:activity prov:ref="id:28876253-1628-4b14-8135-a6c996e17a5c"/>
    <prov:entity prov:ref="id:e5028209-905f-4d14-89b7-98535fe9eeeb"/>
    <prov:time>2026-12-21T09:57:47.577796</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/trim/reads</prov:role>
  </prov:used>
  <prov:entity prov:id="data:6bc1c981ec4a9a50aff1f7fb26691b4d0b02363f">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:entity>
  <prov:entity prov:id="id:e1f093b0-85a7-4f02-9c34-530ce5fa809e">
    <prov:type xsi:type="xsd:QName">wf4ever:File</prov:type>
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
    <cwlprov:basename>sample01.trimmed</cwlprov:basename>
    <cwlprov:nameext>.trimmed</cwlprov:nameext>
    <cwlprov:nameroot>sample01</cwlprov:nameroot>
  </prov:entity>
  <prov:specializationOf>
    <prov:specificEntity prov:ref="id:e1f093b0-85a7-4f02-9c34-530ce5fa809e"/>
    <prov:generalEntity prov:ref="data:6bc1c981ec4a9a50aff1f7fb26691b4d0b02363f"/>
  </prov:specializationOf>
  <prov:wasGeneratedBy>
    <prov:entity prov:ref="id:e1f093b0-85a7-4f02-9c34-530ce5fa809e"/>
    <prov:activity prov:ref="id:28876253-1628-4b14-8135-a6c996e17a5c"/>
    <prov:time>2026-12-21T09:57:47.583218</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/trim/out</prov:role>
  </prov:wasGeneratedBy>
  <prov:wasEndedBy>
    <prov:activity prov:ref="id:28876253-1628-4b14-8135-a6c996e17a5c"/>
    <prov:ender prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.583204</prov:time>
  </prov:wasEndedBy>
  <prov:activity prov:id="id:b5abe929-7ecd-4dd6-9fa1-7cc7351a95ac">
    <prov:label>Run of workflow/packed.cwl#main/trim_2</prov:label>
    <prov:type xsi:type="xsd:QName">wfprov:ProcessRun</prov:type>
  </prov:activity>
  <prov:wasAssociatedWith>
    <prov:activity prov:ref="id:b5abe929-7ecd-4dd6-9fa1-7cc7351a95ac"/>
    <prov:agent prov:ref="id:0fa3058e-58fe-4137-b893-a5e11a4e5519"/>
    <prov:plan prov:ref="wf:main/trim_2"/>
  </prov:wasAssociatedWith>
  <prov:wasStartedBy>
    <prov:activity prov:ref="id:b5abe929-7ecd-4dd6-9fa1-7cc7351a95ac"/>
    <prov:starter prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.588786</prov:time>
  </prov:wasStartedBy>
  <prov:entity prov:id="id:b1a750ac-359c-4fbe-8037-d12c6860beba">
    <prov:value xsi:type="xsd:int">12</prov:value>
  </prov:entity>
  <prov:used>
    <prov:activity prov:ref="id:b5abe929-7ecd-4dd6-9fa1-7cc7351a95ac"/>
    <prov:entity prov:ref="id:b1a750ac-359c-4fbe-8037-d12c6860beba"/>
    <prov:time>2026-12-21T09:57:47.589405</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/trim_2/min_length</prov:role>
  </prov:used>
  <prov:entity prov:id="data:ea00abf38a7f526eb908c4771949a0277b99c275">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:entity>
  <prov:entity prov:id="id:d422a062-9d71-4cd0-9d46-e1f7789c46c6">
    <prov:type xsi:type="xsd:QName">wf4ever:File</prov:type>
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
    <cwlprov:basename>sample03.txt</cwlprov:basename>
    <cwlprov:nameext>.txt</cwlprov:nameext>
    <cwlprov:nameroot>sample03</cwlprov:nameroot>
  </prov:entity>
  <prov:specializationOf>
    <prov:specificEntity prov:ref="id:d422a062-9d71-4cd0-9d46-e1f7789c46c6"/>
    <prov:generalEntity prov:ref="data:ea00abf38a7f526eb908c4771949a0277b99c275"/>
  </prov:specializationOf>
  <prov:used>
    <prov:activity prov:ref="id:b5abe929-7ecd-4dd6-9fa1-7cc7351a95ac"/>
    <prov:entity prov:ref="id:d422a062-9d71-4cd0-9d46-e1f7789c46c6"/>
    <prov:time>2026-12-21T09:57:47.589953</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/trim_2/reads</prov:role>
  </prov:used>
  <prov:entity prov:id="data:061ddf83a160f18c269836ad10b547c09ab50667">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:entity>
  <prov:entity prov:id="id:c38cb42f-20f4-40a5-941e-b475a41f2a5e">
    <prov:type xsi:type="xsd:QName">wf4ever:File</prov:type>
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
    <cwlprov:basename>sample03.trimmed</cwlprov:basename>
    <cwlprov:nameext>.trimmed</cwlprov:nameext>
    <cwlprov:nameroot>sample03</cwlprov:nameroot>
  </prov:entity>
  <prov:specializationOf>
    <prov:specificEntity prov:ref="id:c38cb42f-20f4-40a5-941e-b475a41f2a5e"/>
    <prov:generalEntity prov:ref="data:061ddf83a160f18c269836ad10b547c09ab50667"/>
  </prov:specializationOf>
  <prov:wasGeneratedBy>
    <prov:entity prov:ref="id:c38cb42f-20f4-40a5-941e-b475a41f2a5e"/>
    <prov:activity prov:ref="id:b5abe929-7ecd-4dd6-9fa1-7cc7351a95ac"/>
    <prov:time>2026-12-21T09:57:47.594099</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/trim_2/out</prov:role>
  </prov:wasGeneratedBy>
  <prov:wasEndedBy>
    <prov:activity prov:ref="id:b5abe929-7ecd-4dd6-9fa1-7cc7351a95ac"/>
    <prov:ender prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.594091</prov:time>
  </prov:wasEndedBy>
  <prov:activity prov:id="id:4ac09b3d-8efc-4b6b-b6f5-e9def783c889">
    <prov:label>Run of workflow/packed.cwl#main/screen</prov:label>
    <prov:type xsi:type="xsd:QName">wfprov:ProcessRun</prov:type>
  </prov:activity>
  <prov:wasAssociatedWith>
    <prov:activity prov:ref="id:4ac09b3d-8efc-4b6b-b6f5-e9def783c889"/>
    <prov:agent prov:ref="id:0fa3058e-58fe-4137-b893-a5e11a4e5519"/>
    <prov:plan prov:ref="wf:main/screen"/>
  </prov:wasAssociatedWith>
  <prov:wasStartedBy>
    <prov:activity prov:ref="id:4ac09b3d-8efc-4b6b-b6f5-e9def783c889"/>
    <prov:starter prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.599772</prov:time>
  </prov:wasStartedBy>
  <prov:used>
    <prov:activity prov:ref="id:4ac09b3d-8efc-4b6b-b6f5-e9def783c889"/>
    <prov:entity prov:ref="id:e1f093b0-85a7-4f02-9c34-530ce5fa809e"/>
    <prov:time>2026-12-21T09:57:47.600399</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/screen/reads</prov:role>
  </prov:used>
  <prov:entity prov:id="data:11a62fcbdeda16e2aa22ff8551fee9d3d66985bb">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:entity>
  <prov:entity prov:id="id:491c4843-892f-45cb-a7ed-91e14fbfa587">
    <prov:type xsi:type="xsd:QName">wf4ever:File</prov:type>
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
    <cwlprov:basename>adapters_v1.txt</cwlprov:basename>
    <cwlprov:nameext>.txt</cwlprov:nameext>
    <cwlprov:nameroot>adapters_v1</cwlprov:nameroot>
  </prov:entity>
  <prov:specializationOf>
    <prov:specificEntity prov:ref="id:491c4843-892f-45cb-a7ed-91e14fbfa587"/>
    <prov:generalEntity prov:ref="data:11a62fcbdeda16e2aa22ff8551fee9d3d66985bb"/>
  </prov:specializationOf>
  <prov:used>
    <prov:activity prov:ref="id:4ac09b3d-8efc-4b6b-b6f5-e9def783c889"/>
    <prov:entity prov:ref="id:491c4843-892f-45cb-a7ed-91e14fbfa587"/>
    <prov:time>2026-12-21T09:57:47.600967</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/screen/reference</prov:role>
  </prov:used>
  <prov:entity prov:id="data:385532f314e78377c0511fe98ee6114521ae9313">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:entity>
  <prov:entity prov:id="id:595fd4b6-ba76-4952-9b39-7eebc1535ce6">
    <prov:type xsi:type="xsd:QName">wf4ever:File</prov:type>
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
    <cwlprov:basename>sample01.screened</cwlprov:basename>
    <cwlprov:nameext>.screened</cwlprov:nameext>
    <cwlprov:nameroot>sample01</cwlprov:nameroot>
  </prov:entity>
  <prov:specializationOf>
    <prov:specificEntity prov:ref="id:595fd4b6-ba76-4952-9b39-7eebc1535ce6"/>
    <prov:generalEntity prov:ref="data:385532f314e78377c0511fe98ee6114521ae9313"/>
  </prov:specializationOf>
  <prov:wasGeneratedBy>
    <prov:entity prov:ref="id:595fd4b6-ba76-4952-9b39-7eebc1535ce6"/>
    <prov:activity prov:ref="id:4ac09b3d-8efc-4b6b-b6f5-e9def783c889"/>
    <prov:time>2026-12-21T09:57:47.604992</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/screen/out</prov:role>
  </prov:wasGeneratedBy>
  <prov:wasEndedBy>
    <prov:activity prov:ref="id:4ac09b3d-8efc-4b6b-b6f5-e9def783c889"/>
    <prov:ender prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.604929</prov:time>
  </prov:wasEndedBy>
  <prov:activity prov:id="id:8f595530-72a2-433d-821f-bd095d84ff7c">
    <prov:label>Run of workflow/packed.cwl#main/screen_2</prov:label>
    <prov:type xsi:type="xsd:QName">wfprov:ProcessRun</prov:type>
  </prov:activity>
  <prov:wasAssociatedWith>
    <prov:activity prov:ref="id:8f595530-72a2-433d-821f-bd095d84ff7c"/>
    <prov:agent prov:ref="id:0fa3058e-58fe-4137-b893-a5e11a4e5519"/>
    <prov:plan prov:ref="wf:main/screen_2"/>
  </prov:wasAssociatedWith>
  <prov:wasStartedBy>
    <prov:activity prov:ref="id:8f595530-72a2-433d-821f-bd095d84ff7c"/>
    <prov:starter prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.610095</prov:time>
  </prov:wasStartedBy>
  <prov:used>
    <prov:activity prov:ref="id:8f595530-72a2-433d-821f-bd095d84ff7c"/>
    <prov:entity prov:ref="id:c38cb42f-20f4-40a5-941e-b475a41f2a5e"/>
    <prov:time>2026-12-21T09:57:47.610717</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/screen_2/reads</prov:role>
  </prov:used>
  <prov:entity prov:id="data:11a62fcbdeda16e2aa22ff8551fee9d3d66985bb">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:entity>
  <prov:entity prov:id="id:37d20b5c-9e47-454b-aad0-e7dfd661aafb">
    <prov:type xsi:type="xsd:QName">wf4ever:File</prov:type>
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
    <cwlprov:basename>adapters_v1.txt</cwlprov:basename>
    <cwlprov:nameext>.txt</cwlprov:nameext>
    <cwlprov:nameroot>adapters_v1</cwlprov:nameroot>
  </prov:entity>
  <prov:specializationOf>
    <prov:specificEntity prov:ref="id:37d20b5c-9e47-454b-aad0-e7dfd661aafb"/>
    <prov:generalEntity prov:ref="data:11a62fcbdeda16e2aa22ff8551fee9d3d66985bb"/>
  </prov:specializationOf>
  <prov:used>
    <prov:activity prov:ref="id:8f595530-72a2-433d-821f-bd095d84ff7c"/>
    <prov:entity prov:ref="id:37d20b5c-9e47-454b-aad0-e7dfd661aafb"/>
    <prov:time>2026-12-21T09:57:47.611405</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/screen_2/reference</prov:role>
  </prov:used>
  <prov:entity prov:id="data:bb8ce9f99ec1166326f417dfaf14191db4c226da">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:entity>
  <prov:entity prov:id="id:3aa5954f-47a3-4200-8565-559a017e1ece">
    <prov:type xsi:type="xsd:QName">wf4ever:File</prov:type>
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
    <cwlprov:basename>sample03.screened</cwlprov:basename>
    <cwlprov:nameext>.screened</cwlprov:nameext>
    <cwlprov:nameroot>sample03</cwlprov:nameroot>
  </prov:entity>
  <prov:specializationOf>
    <prov:specificEntity prov:ref="id:3aa5954f-47a3-4200-8565-559a017e1ece"/>
    <prov:generalEntity prov:ref="data:bb8ce9f99ec1166326f417dfaf14191db4c226da"/>
  </prov:specializationOf>
  <prov:wasGeneratedBy>
    <prov:entity prov:ref="id:3aa5954f-47a3-4200-8565-559a017e1ece"/>
    <prov:activity prov:ref="id:8f595530-72a2-433d-821f-bd095d84ff7c"/>
    <prov:time>2026-12-21T09:57:47.614696</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/screen_2/out</prov:role>
  </prov:wasGeneratedBy>
  <prov:wasEndedBy>
    <prov:activity prov:ref="id:8f595530-72a2-433d-821f-bd095d84ff7c"/>
    <prov:ender prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.614687</prov:time>
  </prov:wasEndedBy>
  <prov:activity prov:id="id:6b034c43-daf0-4775-8ff9-72d7858f104b">
    <prov:label>Run of workflow/packed.cwl#main/merge</prov:label>
    <prov:type xsi:type="xsd:QName">wfprov:ProcessRun</prov:type>
  </prov:activity>
  <prov:wasAssociatedWith>
    <prov:activity prov:ref="id:6b034c43-daf0-4775-8ff9-72d7858f104b"/>
    <prov:agent prov:ref="id:0fa3058e-58fe-4137-b893-a5e11a4e5519"/>
    <prov:plan prov:ref="wf:main/merge"/>
  </prov:wasAssociatedWith>
  <prov:wasStartedBy>
    <prov:activity prov:ref="id:6b034c43-daf0-4775-8ff9-72d7858f104b"/>
    <prov:starter prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.618918</prov:time>
  </prov:wasStartedBy>
  <prov:collection prov:id="id:ec08691a-9e7f-4204-8315-62eb5c382e18">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:collection>
  <prov:hadMember>
    <prov:collection prov:ref="id:ec08691a-9e7f-4204-8315-62eb5c382e18"/>
    <prov:entity prov:ref="id:595fd4b6-ba76-4952-9b39-7eebc1535ce6"/>
  </prov:hadMember>
  <prov:hadMember>
    <prov:collection prov:ref="id:ec08691a-9e7f-4204-8315-62eb5c382e18"/>
    <prov:entity prov:ref="id:3aa5954f-47a3-4200-8565-559a017e1ece"/>
  </prov:hadMember>
  <prov:used>
    <prov:activity prov:ref="id:6b034c43-daf0-4775-8ff9-72d7858f104b"/>
    <prov:entity prov:ref="id:ec08691a-9e7f-4204-8315-62eb5c382e18"/>
    <prov:time>2026-12-21T09:57:47.619650</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/merge/parts</prov:role>
  </prov:used>
  <prov:entity prov:id="data:969365b21ccfe856e296dfba56768c88c53cfed6">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:entity>
  <prov:entity prov:id="id:c5cff1a4-7dba-4261-8d66-e68e6e97faa0">
    <prov:type xsi:type="xsd:QName">wf4ever:File</prov:type>
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
    <cwlprov:basename>merged.txt</cwlprov:basename>
    <cwlprov:nameext>.txt</cwlprov:nameext>
    <cwlprov:nameroot>merged</cwlprov:nameroot>
  </prov:entity>
  <prov:specializationOf>
    <prov:specificEntity prov:ref="id:c5cff1a4-7dba-4261-8d66-e68e6e97faa0"/>
    <prov:generalEntity prov:ref="data:969365b21ccfe856e296dfba56768c88c53cfed6"/>
  </prov:specializationOf>
  <prov:wasGeneratedBy>
    <prov:entity prov:ref="id:c5cff1a4-7dba-4261-8d66-e68e6e97faa0"/>
    <prov:activity prov:ref="id:6b034c43-daf0-4775-8ff9-72d7858f104b"/>
    <prov:time>2026-12-21T09:57:47.622407</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/merge/out</prov:role>
  </prov:wasGeneratedBy>
  <prov:wasEndedBy>
    <prov:activity prov:ref="id:6b034c43-daf0-4775-8ff9-72d7858f104b"/>
    <prov:ender prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.622399</prov:time>
  </prov:wasEndedBy>
  <prov:activity prov:id="id:d82ed8ca-432d-42a1-ace1-d6aa882c6e76">
    <prov:label>Run of workflow/packed.cwl#main/count_exact</prov:label>
    <prov:type xsi:type="xsd:QName">wfprov:ProcessRun</prov:type>
  </prov:activity>
  <prov:wasAssociatedWith>
    <prov:activity prov:ref="id:d82ed8ca-432d-42a1-ace1-d6aa882c6e76"/>
    <prov:agent prov:ref="id:0fa3058e-58fe-4137-b893-a5e11a4e5519"/>
    <prov:plan prov:ref="wf:main/count_exact"/>
  </prov:wasAssociatedWith>
  <prov:wasStartedBy>
    <prov:activity prov:ref="id:d82ed8ca-432d-42a1-ace1-d6aa882c6e76"/>
    <prov:starter prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.628167</prov:time>
  </prov:wasStartedBy>
  <prov:used>
    <prov:activity prov:ref="id:d82ed8ca-432d-42a1-ace1-d6aa882c6e76"/>
    <prov:entity prov:ref="id:c5cff1a4-7dba-4261-8d66-e68e6e97faa0"/>
    <prov:time>2026-12-21T09:57:47.628705</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/count_exact/reads</prov:role>
  </prov:used>
  <prov:entity prov:id="data:0c828607485674849ac99374fcbe60ef9bf30905">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:entity>
  <prov:entity prov:id="id:c3a3abbe-c511-43d1-b0d4-adf6d588191b">
    <prov:type xsi:type="xsd:QName">wf4ever:File</prov:type>
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
    <cwlprov:basename>counts.txt</cwlprov:basename>
    <cwlprov:nameext>.txt</cwlprov:nameext>
    <cwlprov:nameroot>counts</cwlprov:nameroot>
  </prov:entity>
  <prov:specializationOf>
    <prov:specificEntity prov:ref="id:c3a3abbe-c511-43d1-b0d4-adf6d588191b"/>
    <prov:generalEntity prov:ref="data:0c828607485674849ac99374fcbe60ef9bf30905"/>
  </prov:specializationOf>
  <prov:wasGeneratedBy>
    <prov:entity prov:ref="id:c3a3abbe-c511-43d1-b0d4-adf6d588191b"/>
    <prov:activity prov:ref="id:d82ed8ca-432d-42a1-ace1-d6aa882c6e76"/>
    <prov:time>2026-12-21T09:57:47.631318</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/count_exact/out</prov:role>
  </prov:wasGeneratedBy>
  <prov:wasEndedBy>
    <prov:activity prov:ref="id:d82ed8ca-432d-42a1-ace1-d6aa882c6e76"/>
    <prov:ender prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.631305</prov:time>
  </prov:wasEndedBy>
  <prov:activity prov:id="id:188c9337-09b0-44c2-a145-a3e0d34ef29c">
    <prov:label>Run of workflow/packed.cwl#main/qc</prov:label>
    <prov:type xsi:type="xsd:QName">wfprov:ProcessRun</prov:type>
  </prov:activity>
  <prov:wasAssociatedWith>
    <prov:activity prov:ref="id:188c9337-09b0-44c2-a145-a3e0d34ef29c"/>
    <prov:agent prov:ref="id:0fa3058e-58fe-4137-b893-a5e11a4e5519"/>
    <prov:plan prov:ref="wf:main/qc"/>
  </prov:wasAssociatedWith>
  <prov:wasStartedBy>
    <prov:activity prov:ref="id:188c9337-09b0-44c2-a145-a3e0d34ef29c"/>
    <prov:starter prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.636566</prov:time>
  </prov:wasStartedBy>
  <prov:used>
    <prov:activity prov:ref="id:188c9337-09b0-44c2-a145-a3e0d34ef29c"/>
    <prov:entity prov:ref="id:c5cff1a4-7dba-4261-8d66-e68e6e97faa0"/>
    <prov:time>2026-12-21T09:57:47.637093</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/qc/reads</prov:role>
  </prov:used>
  <prov:entity prov:id="data:a9b0452a845e3579dee9f1136693d4f256424202">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:entity>
  <prov:entity prov:id="id:8ed6e1de-ac11-42c1-a241-592b46f4b63a">
    <prov:type xsi:type="xsd:QName">wf4ever:File</prov:type>
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
    <cwlprov:basename>qc.txt</cwlprov:basename>
    <cwlprov:nameext>.txt</cwlprov:nameext>
    <cwlprov:nameroot>qc</cwlprov:nameroot>
  </prov:entity>
  <prov:specializationOf>
    <prov:specificEntity prov:ref="id:8ed6e1de-ac11-42c1-a241-592b46f4b63a"/>
    <prov:generalEntity prov:ref="data:a9b0452a845e3579dee9f1136693d4f256424202"/>
  </prov:specializationOf>
  <prov:wasGeneratedBy>
    <prov:entity prov:ref="id:8ed6e1de-ac11-42c1-a241-592b46f4b63a"/>
    <prov:activity prov:ref="id:188c9337-09b0-44c2-a145-a3e0d34ef29c"/>
    <prov:time>2026-12-21T09:57:47.639790</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/qc/out</prov:role>
  </prov:wasGeneratedBy>
  <prov:wasEndedBy>
    <prov:activity prov:ref="id:188c9337-09b0-44c2-a145-a3e0d34ef29c"/>
    <prov:ender prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.639780</prov:time>
  </prov:wasEndedBy>
  <prov:activity prov:id="id:a63a9c1d-3d71-4b36-9543-882f5a89ae33">
    <prov:label>Run of workflow/packed.cwl#main/rank</prov:label>
    <prov:type xsi:type="xsd:QName">wfprov:ProcessRun</prov:type>
  </prov:activity>
  <prov:wasAssociatedWith>
    <prov:activity prov:ref="id:a63a9c1d-3d71-4b36-9543-882f5a89ae33"/>
    <prov:agent prov:ref="id:0fa3058e-58fe-4137-b893-a5e11a4e5519"/>
    <prov:plan prov:ref="wf:main/rank"/>
  </prov:wasAssociatedWith>
  <prov:wasStartedBy>
    <prov:activity prov:ref="id:a63a9c1d-3d71-4b36-9543-882f5a89ae33"/>
    <prov:starter prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.645679</prov:time>
  </prov:wasStartedBy>
  <prov:used>
    <prov:activity prov:ref="id:a63a9c1d-3d71-4b36-9543-882f5a89ae33"/>
    <prov:entity prov:ref="id:c3a3abbe-c511-43d1-b0d4-adf6d588191b"/>
    <prov:time>2026-12-21T09:57:47.646141</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/rank/counts</prov:role>
  </prov:used>
  <prov:entity prov:id="id:a5dca8c2-35c9-44f8-b2c3-cc1699702e36">
    <prov:value xsi:type="xsd:int">5</prov:value>
  </prov:entity>
  <prov:used>
    <prov:activity prov:ref="id:a63a9c1d-3d71-4b36-9543-882f5a89ae33"/>
    <prov:entity prov:ref="id:a5dca8c2-35c9-44f8-b2c3-cc1699702e36"/>
    <prov:time>2026-12-21T09:57:47.646227</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/rank/top</prov:role>
  </prov:used>
  <prov:entity prov:id="data:dc1fd81406c865f18a7d318ba7f5bf2915407114">
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
  </prov:entity>
  <prov:entity prov:id="id:1718bd4b-ab67-4a39-96f6-c04592d5a8ce">
    <prov:type xsi:type="xsd:QName">wf4ever:File</prov:type>
    <prov:type xsi:type="xsd:QName">wfprov:Artifact</prov:type>
    <cwlprov:basename>report.txt</cwlprov:basename>
    <cwlprov:nameext>.txt</cwlprov:nameext>
    <cwlprov:nameroot>report</cwlprov:nameroot>
  </prov:entity>
  <prov:specializationOf>
    <prov:specificEntity prov:ref="id:1718bd4b-ab67-4a39-96f6-c04592d5a8ce"/>
    <prov:generalEntity prov:ref="data:dc1fd81406c865f18a7d318ba7f5bf2915407114"/>
  </prov:specializationOf>
  <prov:wasGeneratedBy>
    <prov:entity prov:ref="id:1718bd4b-ab67-4a39-96f6-c04592d5a8ce"/>
    <prov:activity prov:ref="id:a63a9c1d-3d71-4b36-9543-882f5a89ae33"/>
    <prov:time>2026-12-21T09:57:47.654423</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/rank/out</prov:role>
  </prov:wasGeneratedBy>
  <prov:wasEndedBy>
    <prov:activity prov:ref="id:a63a9c1d-3d71-4b36-9543-882f5a89ae33"/>
    <prov:ender prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.654413</prov:time>
  </prov:wasEndedBy>
  <prov:wasGeneratedBy>
    <prov:entity prov:ref="id:8ed6e1de-ac11-42c1-a241-592b46f4b63a"/>
    <prov:activity prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.660737</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/primary/qc_report</prov:role>
  </prov:wasGeneratedBy>
  <prov:wasGeneratedBy>
    <prov:entity prov:ref="id:1718bd4b-ab67-4a39-96f6-c04592d5a8ce"/>
    <prov:activity prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:time>2026-12-21T09:57:47.660737</prov:time>
    <prov:role xsi:type="xsd:QName">wf:main/primary/report</prov:role>
  </prov:wasGeneratedBy>
  <prov:wasEndedBy>
    <prov:activity prov:ref="id:0563a0e4-95ad-44f3-90fc-de0e84a1b1f4"/>
    <prov:ender prov:ref="id:0fa3058e-58fe-4137-b893-a5e11a4e5519"/>
    <prov:time>2026-12-21T09:57:47.661051</prov:time>
  </prov:wasEndedBy>
</prov:document>
